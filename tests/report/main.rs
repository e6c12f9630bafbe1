//! `syndrome report`, and the worked study.

mod browser;
mod charts;
mod figures;
mod input;
mod size;
mod study;

use std::path::PathBuf;

use assert_cmd::Command;
use syndrome_asm::{Options, assemble};
use syndrome_faults::campaign::{Campaign, Database, Experiment, Plan, Sampling, Shard, Subject, Work};
use syndrome_vm::{DebugInfo, LineRange, Program, Scheme, Symbol};
use tempfile::TempDir;

/// Its failures can be counted by hand. `early` is read after 1 step and `late` after 10, so each of their 8 cells
/// is exposed at 2 and at 11 steps. Any flip changes the exit code.
const GUEST: &str = "\
global _start
section .data
early:  db 1
late:   db 2
unused: dw 3
section .text
_start: xor ebx, ebx
        mov bl, [early]
        times 8 nop
        add bl, [late]
%ifdef SLOW
        times 13 nop
%endif
        mov eax, 1
        int 0x80
";
const EXACT: &str = "campaign guest.asm --target early,late,unused --exhaustive";
const HOSTILE: &str = r#""'></g></svg></script><img src=x onerror="document.title='owned'">&amp;"#;

/// A folder to work in, which holds `guest.asm`, and `slow.asm` that idles before it exits.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        std::fs::write(desk.path("guest.asm"), GUEST).unwrap();
        std::fs::write(desk.path("slow.asm"), format!("%define SLOW\n{GUEST}")).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_syndrome"));
        command.current_dir(&self.0).args(line.split_whitespace()).write_stdin("");
        command
    }

    /// The standard output of a command that succeeds.
    fn run(&self, line: &str) -> String {
        String::from_utf8(self.command(line).assert().success().get_output().stdout.clone()).unwrap()
    }

    /// The message of a command that is refused.
    fn refusal(&self, line: &str) -> String {
        String::from_utf8(self.command(line).assert().code(2).get_output().stderr.clone()).unwrap()
    }

    fn page(&self, databases: &str) -> String {
        self.run(&format!("report {databases} -o -"))
    }

    /// Stores a campaign as if it had been stopped after `most` experiments.
    fn store(&self, name: &str, campaign: &Campaign, most: usize) {
        self.store_edited(name, campaign, |experiments| experiments.truncate(most));
    }

    fn store_edited(&self, name: &str, campaign: &Campaign, edit: impl FnOnce(&mut Vec<Experiment>)) {
        let mut experiments = Vec::new();
        let keep = |rows: &[Experiment]| {
            experiments.extend_from_slice(rows);
            Ok(())
        };
        campaign.run(Work::default(), keep).unwrap();
        edit(&mut experiments);
        let mut database = Database::resume(self.path(name), campaign.description(), Shard::WHOLE).unwrap();
        database.append(&experiments).and_then(|()| database.commit()).unwrap();
    }
}

fn guest(name: &str) -> Program {
    assembled(name, GUEST)
}

fn assembled(name: &str, source: &str) -> Program {
    Program::new(name, assemble("guest.asm", source.as_bytes(), &Options::new()).unwrap().bytes).unwrap()
}

/// An exhaustive campaign on the guest's variables, under `none` and `secded`.
fn exact_campaign(program: Program) -> Campaign {
    let first = guest("guest").debug_info().symbol("early").unwrap().address;
    let mut plan = Plan::default();
    plan.schemes = vec![Scheme::None, Scheme::Secded];
    plan.targets = vec![format!("{first}+4").parse().unwrap()];
    plan.sampling = Sampling::Exhaustive;
    Campaign::new(Subject::new(program), plan).unwrap()
}

/// The guest, with markup for its name, its symbols, its source file and its lines.
fn hostile_campaign() -> Campaign {
    let program = guest(HOSTILE);
    let symbols = program.debug_info().symbols().iter();
    let symbols = symbols.map(|old| Symbol::new(format!("{}{HOSTILE}", old.name), old.address, old.size));
    let lines = vec![LineRange::new(program.entry(), 100, HOSTILE, 1)];
    let names = DebugInfo::new(symbols.collect(), lines).with_source(HOSTILE, HOSTILE);
    exact_campaign(program.with_debug_info(names))
}

/// Each stretch of `html` between these two marks.
fn between<'a>(html: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    html.split(start).skip(1).map(move |rest| rest.split(end).next().unwrap())
}

/// What a reader sees of some HTML, with single spaces for tags.
fn words(html: &str) -> String {
    let texts = html.split('<').map(|part| part.split_once('>').map_or(part, |(_, text)| text));
    texts.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

/// The words of each row in the first table after a heading.
fn rows(page: &str, heading: &str) -> Vec<String> {
    let body = between(page.split_once(heading).expect(heading).1, "<tbody>", "</tbody>").next().unwrap();
    between(body, "<tr>", "</tr>").map(words).collect()
}

fn assert_starts(rows: &[String], starts: &[&str]) {
    let agree = rows.iter().zip(starts).all(|(row, start)| row.starts_with(start));
    assert!(agree && rows.len() == starts.len(), "{rows:#?}");
}

/// The HTML of the first chart of this name, and whatever follows it up to the next.
fn chart<'a>(page: &'a str, name: &str) -> &'a str {
    let rest = page.split_once(&format!(r#"data-chart="{name}""#)).expect(name).1;
    rest.split("data-chart=").next().unwrap().split("<h3>Failures to replay").next().unwrap()
}

/// What each column of a histogram tells when it is pointed at.
fn readouts<'a>(page: &'a str, name: &str) -> Vec<&'a str> {
    between(chart(page, name), r#"data-readouts=""#, "\"").next().unwrap().split('|').collect()
}
