//! Every command and figure of the worked study, and of the manual's page on reports.

#[allow(dead_code)]
#[path = "../../examples/scrub.rs"]
mod scrub;

use crate::{Desk, between, readouts, rows};

const STUDY: &str = include_str!("../../docs/study.md");
const HEAT: &str = "## Which function to harden first";

/// Runs each `$` command. The lines beneath it, but for `...`, must be among those that it prints, in order.
fn check_sessions(desk: &Desk, manual: &str) {
    let manual = manual.replace("\r\n", "\n");
    let sessions = between(&manual, "```console\n", "```");
    let examples: Vec<_> = sessions.flat_map(|session| session.split("$ ").skip(1)).collect();
    assert!(!examples.is_empty() && examples.len() == manual.matches("\n$ ").count());
    for example in examples {
        let (command, shown) = example.split_once('\n').unwrap();
        let mut process = match command.split_once(' ').unwrap() {
            ("syndrome", arguments) => desk.command(arguments),
            (program, arguments) => {
                let mut other = assert_cmd::Command::new(program);
                other.current_dir(&desk.0).args(arguments.split(' '));
                other
            }
        };
        let output = process.assert().success().get_output().clone();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        let mut lines = printed.lines();
        for line in shown.lines().filter(|&line| line != "...") {
            assert!(lines.any(|printed| printed == line), "`{command}` lacks `{line}`:\n{printed}");
        }
    }
}

#[test]
fn the_study_prints_what_it_shows() {
    check_sessions(&Desk::new(), STUDY.split_once(HEAT).unwrap().0);
}

#[test]
#[ignore = "needs gcc -m32, as Debian 12 has it"]
fn the_study_of_the_rod_prints_what_it_shows_and_its_table_is_the_reports() {
    let (desk, study) = (Desk::new(), STUDY.split_once(HEAT).unwrap().1);
    std::fs::create_dir(desk.path("examples")).unwrap();
    std::fs::write(desk.path("examples/heat.c"), include_str!("../../examples/heat.c")).unwrap();
    check_sessions(&desk, study);

    let pages = ["heat.db", "exact.db"].map(|database| desk.page(database));
    let [lenient, exact] = pages.each_ref().map(|page| rows(page, "Vulnerability by function"));
    let line = |row: &String| {
        let ours: Vec<_> = row.split(' ').collect();
        let mut others = exact.iter().map(|row| row.split(' ').collect::<Vec<_>>());
        let theirs = others.find(|theirs| theirs[0] == ours[0]).unwrap();
        let [failures, exactly] = [&ours, &theirs].map(|row| format!("{} ({})", row[1], row[2..5].join(" ")));
        format!("| `{}` | {} | {} | {failures} | {exactly} |", ours[0], ours[10], ours[11])
    };
    let table: Vec<_> = study.lines().filter(|line| line.starts_with("| `")).collect();
    assert_eq!(table, lenient[..3].iter().map(line).collect::<Vec<_>>());

    let bits = readouts(&pages[0], "bits-x87");
    let share = |bit: &usize| between(bits[*bit], ": ", "%").next().unwrap().parse::<f64>().unwrap();
    assert_eq!((0..80).find(|bit| share(bit) > 0.0), Some(44));
    assert_eq!((0..80).max_by(|a, b| share(a).total_cmp(&share(b))), Some(63));
}

#[test]
fn the_commands_in_the_page_on_reports_work() {
    check_sessions(&Desk::new(), include_str!("../../docs/reports.md"));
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
