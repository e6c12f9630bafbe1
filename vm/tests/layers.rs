//! Each module uses only those below it: by its imports, and by the methods that it calls on `System`.

use std::fs;
use std::path::Path;

/// From the top down, as `docs/architecture.md` shows them. Those on one line do not know each other.
const LAYERS: &[&[&str]] = &[
    &["machine"],
    &["loader"],
    &["config"],
    &["engine"],
    &["services"],
    &["cpu"],
    &["mmu"],
    &["bus", "probes"],
    &["memory", "devices", "program"],
    &["events"],
    &["units"],
];
/// The state of all layers, which may use any of them.
const KNOT: &str = "system";
/// These own their state, and may not even use the knot.
const SELF_CONTAINED: [&str; 5] = ["memory", "devices", "program", "events", "units"];

struct File {
    path: String,
    module: String,
    code: String,
}

impl File {
    /// Comments may link to anything, and tests may drive a whole machine.
    fn new(path: &str, text: &str) -> Self {
        let module = path.split(['/', '\\', '.']).next().unwrap().into();
        let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lines: Vec<_> = before_tests.lines().map(|line| line.split("//").next().unwrap()).collect();
        Self { path: path.into(), module, code: lines.join("\n") }
    }

    /// The first name of each path from the crate's root, however that is reached. A group has the empty name.
    fn imports(&self) -> Vec<&str> {
        let depth = self.path.split(['/', '\\']).filter(|&part| part != "mod.rs").count();
        let roots = ["crate::".into(), "super::".repeat(depth)];
        roots.iter().flat_map(|root| names_after(&self.code, root)).collect()
    }

    fn system_methods(&self) -> Vec<&str> {
        let blocks = self.code.split("\nimpl System {").skip(1).map(|rest| rest.split("\n}").next().unwrap());
        blocks.flat_map(|block| names_after(block, "fn ")).collect()
    }

    fn calls(&self, method: &str) -> bool {
        let on_self = self.code.contains("\nimpl System {") && self.code.contains(&format!("self.{method}("));
        on_self || self.code.contains(&format!("system.{method}("))
    }
}

fn names_after<'a>(code: &'a str, marker: &str) -> Vec<&'a str> {
    let name = |rest: &'a str| rest.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next();
    code.split(marker).skip(1).filter_map(name).collect()
}

fn may_use(user: &str, used: &str) -> bool {
    let depth = |module| LAYERS.iter().position(|layer| layer.contains(&module));
    match (depth(user), depth(used)) {
        _ if user == used || user == KNOT => true,
        _ if used == KNOT => !SELF_CONTAINED.contains(&user),
        (Some(user), Some(used)) => user < used,
        _ => false,
    }
}

fn violations(files: &[File]) -> Vec<String> {
    let mut found = Vec::new();
    for file in files {
        let imports = file.imports().into_iter().filter(|used| !may_use(&file.module, used));
        found.extend(imports.map(|used| format!("{} imports crate::{used}", file.path)));
        let is_own = |method: &&str| file.code.contains(&format!("fn {method}("));
        for above in files.iter().filter(|other| !may_use(&file.module, &other.module)) {
            let calls =
                above.system_methods().into_iter().filter(|method| file.calls(method) && !is_own(method));
            found.extend(calls.map(|method| format!("{} calls {method} of {}", file.path, above.path)));
        }
    }
    found
}

fn read_tree(root: &Path, folder: &Path, files: &mut Vec<File>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.strip_prefix(root).unwrap().to_str().unwrap();
        if path.is_dir() {
            read_tree(root, &path, files);
        } else if name != "lib.rs" && !name.contains("tests") {
            files.push(File::new(name, &fs::read_to_string(&path).unwrap()));
        }
    }
}

#[test]
fn imports_and_calls_point_down() {
    let (root, mut files) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Vec::new());
    read_tree(&root, &root, &mut files);
    for module in LAYERS.iter().copied().flatten() {
        assert!(files.iter().any(|file| file.module == *module), "there is no module {module}");
    }
    assert_eq!(violations(&files), [""; 0]);
}

#[test]
fn each_way_up_is_noticed() {
    let files = [
        File::new("cpu/a.rs", "use crate::mmu::Tlb;\nimpl System {\n    fn step(&mut self) {}\n}"),
        File::new("mmu/b.rs", "use crate::cpu::Cpu; // crate::engine\nfn f() { system.step(); }"),
        File::new("mmu/mod.rs", "use super::engine::Engine;\nuse crate::Machine;"),
        File::new("memory/c.rs", "use crate::system::System;\nuse crate::devices::Board;"),
    ];
    let expected = [
        "mmu/b.rs imports crate::cpu",
        "mmu/b.rs calls step of cpu/a.rs",
        "mmu/mod.rs imports crate::Machine",
        "mmu/mod.rs imports crate::engine",
        "memory/c.rs imports crate::system",
        "memory/c.rs imports crate::devices",
    ];
    assert_eq!(violations(&files), expected);
}
