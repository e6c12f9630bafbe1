//! Labs that teachers write themselves.

use crate::Desk;

/// A lab of version 1 that uses every key. It must keep working as it is.
const VERSION_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/labs/version1");

fn desk_with_sample() -> Desk {
    let desk = Desk::new();
    crate::shell::syndrome_in(desk.path(), ["lab", "new", VERSION_1, "lab", "--solution"]);
    desk
}

#[test]
fn a_stored_lab_of_version_1_still_works_and_draws_the_same() {
    let desk = desk_with_sample();
    let ran = desk.run("lab check lab --solution");
    assert!(ran.status == 0 && ran.stdout.ends_with("Score: 10/10\n"), "{}{}", ran.stdout, ran.stderr);
    assert_eq!(desk.run("lab check lab --seed 5").status, 1);
    assert_eq!(desk.read("lab/replay/1/input.txt"), "zbmscvz");
}

#[test]
fn the_manual_s_lab_works_on_a_prebuilt_elf_and_as_windows_saves_it() {
    let manual = include_str!("../../docs/lab-format.md");
    let lab =
        manual.split("```toml\n").nth(1).unwrap().split("```").next().unwrap().replace("copy.asm", "copy");
    let desk = desk_with_sample();
    let windows = format!("\u{FEFF}{}", lab.replace('\n', "\r\n"));
    desk.write("elf/lab.toml", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    desk.write("class/good/notes.txt", "");
    desk.run("asm lab/solution/copy.asm -f exe -o class/good/copy");
    desk.write("class/cut/copy", &std::fs::read(desk.path().join("class/good/copy")).unwrap()[..60]);
    let rows = desk.grade("elf");
    assert_eq!((&*rows["good"]["score"], &*rows["cut"]["score"]), ("10", "0"));
}

#[test]
fn a_mistake_in_the_lab_is_the_teacher_s_error() {
    let desk = desk_with_sample();
    let lab = desk.read("lab/lab.toml");
    for (old, new, cause) in [
        ("version = 1", "version = 2\nnovelty = true", "upgrade Syndrome"),
        ("version = 1", "", "version = 1"),
        ("runs = 3", "run = 3", "unknown field `run`"),
        ("runs = 3", "runs = 0", "`runs` must be"),
        ("runs = 3", "visibility = 'secret'", "after_due_date"),
        ("runs = 3", "needs = ['boots']", "no earlier test"),
        ("runs = 3", "sectors = [{ drive = 2 }]", "the drives are 0 and 1"),
        ("runs = 3", "sectors = [{ sector = '{word}' }]", "not a sector's number"),
        ("points = 4", "", "test 1 (copies): it needs `points`"),
        ("expect = \"{word}\"", "", "checks nothing"),
        ("expect = \"{word}\"", "expect = \"{wrod}\"", "`wrod` has no value"),
        ("ecc = \"none\"", "ecc = \"magic\"", "secded"),
        ("\"flip,", "\"flop,", "flop"),
        ("submit = [\"copy.asm\"]", "submit = [\"../copy.asm\"]", "own folder"),
        ("program = \"boot.asm\"", "program = \"boat.asm\"", "boat.asm"),
        ("reference = \"slow.asm\"", "reference = \"slw.asm\"", "slw.asm"),
    ] {
        assert!(lab.contains(old), "{old}");
        desk.write("lab/lab.toml", lab.replacen(old, new, 1));
        let ran = desk.run("lab check lab");
        assert!(ran.status == 2 && ran.stderr.contains(cause), "{new}: {}", ran.stderr);
    }
}

#[test]
fn a_fault_that_never_fires_fails_its_test() {
    let desk = desk_with_sample();
    desk.write("lab/copy.asm", desk.read("lab/solution/copy.asm").replace("reply:", "") + "reply: nop\n");
    desk.write("lab/lab.toml", desk.read("lab/lab.toml").replace("{char(code(word, 0) ^ 32)}", ""));
    let ran = desk.run("lab check lab --test 2");
    assert!(ran.status == 1 && ran.stdout.contains("never reached"), "{}", ran.stdout);
}

#[test]
fn a_legacy_code_page_is_not_guessed_in_silence() {
    let desk = desk_with_sample();
    let lab = desk.read("lab/lab.toml");
    let (before, after) = lab.split_once("sample").unwrap();
    desk.write("lab/lab.toml", [before.as_bytes(), b"caf\xE9", after.as_bytes()].concat());
    let ran = desk.run("lab check lab --test 1");
    assert!(ran.stdout.contains("A café") && ran.stderr.contains("save it as UTF-8"), "{}", ran.stderr);
}

#[test]
fn a_test_that_is_not_visible_is_kept_from_students() {
    let desk = desk_with_sample();
    let secret = |visibility: &str, program: &str| {
        format!(
            "\n# A secret.\n[[test]]\nname = 'secret {visibility}'\npoints = 1\nvisibility = '{visibility}'\n\
             program = '{program}'\nexpect = 'secret'\nhint = 'secret'\n"
        )
    };
    let tests = secret("hidden", "extra.asm") + &secret("after_due_date", "copy.asm");
    desk.write("lab/lab.toml", desk.read("lab/lab.toml") + &tests + &secret("after_published", "copy.asm"));
    desk.write("lab/extra.asm", "mov eax, secret");
    desk.write("class/ann/copy.asm", desk.read("lab/solution/copy.asm"));
    assert_eq!(desk.grade("./lab")["ann"]["max_score"], "13");

    let mut results = desk.results("ann");
    let hidden = results["tests"].as_array_mut().unwrap().split_off(5);
    let visibilities = hidden.iter().map(|test| &test["visibility"]);
    assert!(visibilities.eq(["hidden", "after_due_date", "after_published"].iter()), "{hidden:?}");
    assert!(hidden.iter().all(|test| test["output"].as_str().unwrap().contains("secret")), "{hidden:?}");
    assert_eq!(results["tests"][0]["visibility"], "visible");
    desk.run("lab new ./lab theirs");
    for shown in
        [results.to_string(), desk.read("out/students/ann/feedback.txt"), desk.read("theirs/lab.toml")]
    {
        assert!(!shown.contains("secret"), "{shown}");
    }
    desk.write("theirs/copy.asm", desk.read("lab/solution/copy.asm"));
    assert!(desk.run("lab check theirs").stdout.ends_with("Score: 10/10\n"));
}
