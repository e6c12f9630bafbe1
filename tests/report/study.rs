//! Every command and figure of the worked study, and of the manual's page on reports.

#[allow(dead_code)]
#[path = "../../examples/scrub.rs"]
mod scrub;

use crate::{Desk, between};

const STUDY: &str = include_str!("../../docs/study.md");

/// Runs each `$` command. The lines beneath it, but for `...`, must be among those that it prints, in order.
fn check_sessions(manual: &str) {
    let (desk, manual) = (Desk::new(), manual.replace("\r\n", "\n"));
    let sessions = between(&manual, "```console\n", "```");
    let examples: Vec<_> = sessions.flat_map(|session| session.split("$ syndrome ").skip(1)).collect();
    assert!(!examples.is_empty() && examples.len() == manual.matches("\n$ ").count());
    for example in examples {
        let (command, shown) = example.split_once('\n').unwrap();
        let output = desk.command(command).assert().success().get_output().clone();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        let mut lines = printed.lines();
        for line in shown.lines().filter(|&line| line != "...") {
            assert!(lines.any(|printed| printed == line), "`{command}` lacks `{line}`:\n{printed}");
        }
    }
}

#[test]
fn the_study_prints_what_it_shows() {
    check_sessions(STUDY);
}

#[test]
fn the_commands_in_the_page_on_reports_work() {
    check_sessions(include_str!("../../docs/reports.md"));
}

#[test]
#[ignore = "makes 80,000 runs of 20 faults each"]
fn the_example_gives_the_table_of_scrub_intervals() {
    let table = STUDY.lines().skip_while(|line| !line.starts_with("| Steps in a pass")).skip(2);
    let rows: Vec<_> = table.take_while(|line| line.starts_with('|')).collect();
    assert_eq!(rows.len(), 8);
    for row in rows {
        assert_eq!(scrub::row(row.split(' ').nth(1).unwrap().parse().ok()).unwrap(), row);
    }
}
