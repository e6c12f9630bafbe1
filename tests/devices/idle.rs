//! Rationing idle time changes no result, and an idle guest keeps time with the host.

use std::time::{Duration, Instant};

use syndrome_vm::{Kind, Likeness, Machine, Pause};

use crate::Folder;
use crate::guest::{Guest, engines};

const STEPS: u64 = 12_000_000;

/// Runs with idle time handed out in small pieces. Returns the machine, and how many steps it passed idle.
fn rationed(mut machine: Machine) -> (Machine, u64) {
    const PIECE: u64 = 333_333;
    let mut granted = 0;
    machine.set_idle_allowance(Some(0));
    while machine.run(STEPS) == Pause::Input {
        granted += PIECE;
        machine.set_idle_allowance(machine.idle_allowance().map(|left| left + PIECE));
    }
    (machine, granted)
}

#[test]
fn only_loops_that_change_nothing_are_skipped_and_the_result_is_the_same() {
    for (code, is_idle) in [
        ("a: sti\n hlt\n inc cx\n jmp a", true),
        ("mov dx, 0x3FD\n a: in al, dx\n cli\n push ax\n pop bx\n sti\n jmp a", true),
        ("a: mov ah, 1\n int 0x16\n jz a\n mov ah, 0\n int 0x16\n add si, ax\n jmp a", true),
        ("a: inc dword [0x500]\n xor ax, ax\n jmp a", false),
        ("a: rdtsc\n shr eax, 22\n mov [0x500], eax\n jmp a", false),
        ("a: mov al, 0\n out 0x43, al\n in al, 0x40\n in al, 0x40\n or [0x500], al\n jmp a", false),
    ] {
        let guest = Guest::assemble(Kind::Boot, code);
        let start = || {
            let mut machine = guest.machine(engines().last().unwrap());
            machine.queue_input_at(7_000_001, b"x");
            machine
        };
        let mut plain = start();
        assert_eq!(plain.run(STEPS), Pause::Limit);
        let (paced, idle_steps) = rationed(start());
        assert_eq!(paced.compare(&plain.snapshot()), Likeness::Same, "{code}");
        assert_eq!(idle_steps > STEPS / 2, is_idle, "{code}");
    }
}

/// The user and system time of a process, in hundredths of a second.
#[cfg(target_os = "linux")]
pub fn cpu_ticks(process: u32) -> u64 {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
}

#[test]
#[cfg(target_os = "linux")]
fn a_guest_that_polls_for_input_leaves_the_host_idle() {
    let folder = Folder::with_guest(crate::ECHO);
    let mut running = folder.start("run guest.asm");
    running.send(b"a");
    running.receive(1);
    let before = cpu_ticks(running.child.id());
    std::thread::sleep(Duration::from_secs(1));
    assert!(cpu_ticks(running.child.id()) - before < 10);
}

#[test]
fn a_timeout_lasts_its_time_only_while_a_peer_is_there() {
    // The receiver calls with C, and again after 3 seconds of silence; a tenth of that is enough to tell.
    let (folder, start) = (Folder::new(), Instant::now());
    let mut running = folder.start("run xmodem-receive --max-steps 3e7");
    let _peer = running.child.stdin.take();
    running.finish().says(124, "");
    assert!(start.elapsed() > Duration::from_millis(250));
    // With no peer, the guest's minute of waiting passes at once.
    let start = Instant::now();
    folder.run("run xmodem-receive").says(1, "");
    assert!(start.elapsed() < Duration::from_secs(30));
}
