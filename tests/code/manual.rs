//! Every command in the manual prints what the manual shows.

use crate::code_in;

#[test]
fn the_manual_is_true() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("notes.txt"), "123456789").unwrap();
    let manual = include_str!("../../docs/codes.md").replace("\r\n", "\n");
    let sessions = manual.split("```console\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let examples: Vec<&str> =
        sessions.flat_map(|session| session.split("$ syndrome code ").skip(1)).collect();
    assert_eq!(examples.len(), manual.matches("\n$ ").count());
    for example in examples {
        let (arguments, shown) = example.split_once('\n').unwrap();
        let printed = code_in(folder.path(), arguments).stdout;
        let matches = match (shown.strip_prefix("...\n"), shown.ends_with("...\n")) {
            (Some(middle), true) => printed.contains(middle.trim_end_matches("...\n")),
            (Some(end), false) => printed.ends_with(end),
            (None, _) => printed == shown,
        };
        assert!(matches, "`syndrome code {arguments}` printed:\n{printed}");
    }
}
