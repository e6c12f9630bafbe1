//! A step limit also bounds the work of system calls, which take one step however much they do.

use syndrome_faults::campaign::{Campaign, Outcome, Plan, Sampling, Subject, Work};
use syndrome_vm::{Config, Kind, Machine, Program, Scheme, Stop};

use crate::{Folder, guest};

const BUFFER: &str = "section .bss\nalignb 4096\nbuffer: resb 1 << 20";
const GETRANDOM: &str = "mov eax, 355\nmov ebx, buffer\nmov ecx, 1 << 20\nint 0x80";

fn linux(code: &str) -> Program {
    let source = format!("global _start\nsection .text\n_start: {code}\n{BUFFER}");
    Program::new("guest", guest::assemble(Kind::Linux, &source)).unwrap()
}

fn dos(code: &str) -> Program {
    Program::new("guest.com", guest::assemble(Kind::Dos, &format!("org 0x100\n_start: {code}"))).unwrap()
}

fn run_with_limit(program: &Program) -> Machine {
    let mut machine = Machine::new(program, &Config::default()).unwrap();
    machine.limit_service_work(4 << 20);
    machine.run(100_000);
    machine
}

#[test]
fn each_heavy_service_meets_the_limit() {
    let call = |number: u32, [b, c, d]: [&str; 3]| {
        format!("mov eax, {number}\nmov ebx, {b}\nmov ecx, {c}\nmov edx, {d}\nint 0x80\n")
    };
    let again = "\njmp _start";
    let many_mappings =
        "add edi, 8192\nlea ebx, [edi + 0x10000000]\nmov eax, 192\nmov ecx, 4096\nmov esi, 0x32\nint 0x80";
    let heavy = [
        linux(&(GETRANDOM.to_owned() + again)),
        linux(&(call(355, ["0", "65536", "0"]) + again)),
        linux(&(call(4, ["2", "buffer", "1 << 20"]) + again)),
        linux(&(call(3, ["0", "buffer", "1 << 20"]) + again)),
        linux(&(call(146, ["1", "buffer", "1024"]) + again)),
        linux(&(call(219, ["buffer", "1 << 20", "4"]) + again)),
        linux(&(many_mappings.to_owned() + again)),
        dos(&("mov ax, 0x5000\nmov ds, ax\nmov ah, 9\nint 0x21".to_owned() + again)),
        dos(&("mov ah, 0x40\nmov bx, 1\nmov cx, 0xFFFF\nint 0x21".to_owned() + again)),
        dos(&("mov ax, 0x1301\nmov cx, 0xFFFF\nint 0x10".to_owned() + again)),
        dos(&("mov ax, 0x0941\nmov cx, 2000\nint 0x10".to_owned() + again)),
    ];
    for (index, program) in heavy.iter().enumerate() {
        assert_eq!(run_with_limit(program).stop(), Some(&Stop::WorkLimit), "program {index}");
    }
}

#[test]
fn printing_lines_is_free() {
    let write = "mov eax, 4\nmov ebx, 1\nmov ecx, buffer\nmov edx, 80\nint 0x80\njmp _start";
    for program in
        [linux(write), dos("mov ah, 9\nmov dx, text\nint 0x21\njmp _start\ntext: db 'Hello', 13, 10, '$'")]
    {
        let machine = run_with_limit(&program);
        assert_eq!((machine.steps(), machine.service_work()), (100_000, 0));
    }
}

#[test]
fn run_and_campaign_end_at_the_limit_that_goes_with_their_steps() {
    let folder = Folder::new().with_guest(&format!("{GETRANDOM}\njmp _start\n{BUFFER}"));
    let (outcome, record) = folder.record("guest.asm --max-steps 1000000");
    outcome.exits(124).says("the work of system calls");
    // A turn is five steps, and its call fills 64 KiB, with 64 bytes for reaching them and 512 free.
    let calls = ((1 << 30) + 64 * 1_000_000) / (65_536 + 64 - 512) + 1;
    assert_eq!((&record["stop"], &record["steps"]), (&"limit".into(), &(5 * calls - 1).into()));
    folder.syndrome("campaign guest.asm --max-steps 1000000").exits(2).says("the work of system calls");
}

#[test]
fn an_experiment_past_the_limit_hangs_whether_or_not_it_is_pruned() {
    // A flip in the count makes the one call larger, and changes nothing else.
    let code = "mov eax, 355\nmov ebx, buffer\nmovzx ecx, word [count]\nint 0x80\nxor eax, eax\nxor ecx, ecx\n\
                mov [count], ax\nmov edx, 600\n.wait: dec edx\njnz .wait\ninc eax\nxor ebx, ebx\nint 0x80\n\
                section .data\ncount: dw 0";
    for prune in [true, false] {
        let mut plan = Plan::default();
        (plan.schemes, plan.targets) = (vec![Scheme::None], vec!["count".parse().unwrap()]);
        (plan.sampling, plan.prune) = (Sampling::Exhaustive, prune);
        let mut campaign = Campaign::new(Subject::new(linux(code)), plan).unwrap();
        campaign.limit_service_work(10_000);
        // Bits 14 and 15, at any of the three steps up to the read.
        assert_eq!(campaign.summarize(Work::default()).unwrap()[0].weight(&[Outcome::Hang]), 6);
    }
}
