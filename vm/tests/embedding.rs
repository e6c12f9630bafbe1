//! A program that embeds the library keeps its own signal handling and floating-point state.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

use std::arch::asm;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::ptr::{null, null_mut};

use syndrome_vm::{Config, Engine, Machine, Program, Stop, use_host_mmu};

/// Fills the x87's stack, changes its rounding, and writes to a new page in every turn of a loop. Exits with 7.
const GUEST: &[u8] = &[
    0xC7, 0x06, 0x00, 0x20, 0x7F, 0x0F, // mov word [0x2000], 0x0F7F
    0xD9, 0x2E, 0x00, 0x20, //             fldcw [0x2000]
    0xB9, 0x00, 0x20, //                   mov cx, 0x2000
    0xBB, 0x00, 0x30, //                   mov bx, 0x3000
    0xD9, 0xE8, //                   again: fld1
    0x89, 0x0F, //                         mov [bx], cx
    0x80, 0xF7, 0x70, //                   xor bh, 0x70
    0xE2, 0xF7, //                         loop again
    0xB8, 0x07, 0x4C, 0xCD, 0x21, //       exit with 7
];

fn run_guest() {
    let mut config = Config::default();
    config.engine = Engine::EagerJit;
    let mut machine = Machine::new(&Program::new("guest.com", GUEST.to_vec()).unwrap(), &config).unwrap();
    machine.run(1_000_000);
    assert_eq!(machine.stop(), Some(&Stop::Exit(7)));
}

/// Runs one test in a process of its own, since signal handling belongs to the whole process. `None` in that process.
fn apart(test: &str) -> Option<ExitStatus> {
    let mut command = Command::new(std::env::current_exe().unwrap());
    std::env::var_os("APART")
        .is_none()
        .then(|| command.args(["--exact", test]).env("APART", "1").output().unwrap().status)
}

fn handler_of(signal: i32) -> usize {
    let mut action: libc::sigaction = unsafe { std::mem::zeroed() };
    unsafe { libc::sigaction(signal, null(), &mut action) };
    action.sa_sigaction
}

fn handle_faults_by(handler: usize) {
    unsafe { libc::signal(libc::SIGSEGV, handler) };
}

extern "C" fn exit_with_42(_: i32) {
    unsafe { libc::_exit(42) }
}

fn fault() {
    unsafe { asm!("mov byte ptr [{}], 0", in(reg) 8usize) };
}

#[test]
fn the_floating_point_state_is_as_it_was() {
    let state = || {
        let (mut environment, mut mxcsr) = ([0u32; 7], 0u32);
        unsafe {
            asm!("fnstenv [{0}]; fldenv [{0}]; stmxcsr [{1}]", in(reg) &mut environment, in(reg) &mut mxcsr)
        };
        // Its control, status and tag words, and all but the flags that Rust's own arithmetic may raise.
        ([environment[0], environment[1], environment[2]], mxcsr & !0x3F)
    };
    unsafe { asm!("fldcw [{}]", in(reg) &0x027F_u16) };
    let before = state();
    run_guest();
    assert_eq!(state(), before);
}

#[test]
fn no_handler_is_installed_unasked() {
    if let Some(status) = apart("no_handler_is_installed_unasked") {
        return assert!(status.success());
    }
    let handlers = || (1..32).map(handler_of).collect::<Vec<_>>();
    let before = handlers();
    run_guest();
    assert_eq!(handlers(), before);
}

#[test]
fn an_earlier_handler_gets_its_own_faults_and_none_of_ours() {
    if let Some(status) = apart("an_earlier_handler_gets_its_own_faults_and_none_of_ours") {
        return assert_eq!(status.code(), Some(43));
    }
    extern "C" fn exit_with_43_once_run(_: i32) {
        unsafe { libc::_exit(if std::env::var_os("HAS_RUN").is_some() { 43 } else { 1 }) }
    }
    handle_faults_by(exit_with_43_once_run as *const () as usize);
    use_host_mmu();
    run_guest();
    unsafe { std::env::set_var("HAS_RUN", "1") };
    fault();
}

#[test]
fn a_fault_with_no_handler_still_kills() {
    if let Some(status) = apart("a_fault_with_no_handler_still_kills") {
        return assert_eq!(status.signal(), Some(libc::SIGSEGV));
    }
    unsafe { libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 }) };
    handle_faults_by(libc::SIG_DFL);
    use_host_mmu();
    run_guest();
    fault();
}

#[test]
fn a_later_handler_or_a_blocked_signal_gets_no_fault_of_ours() {
    if let Some(status) = apart("a_later_handler_or_a_blocked_signal_gets_no_fault_of_ours") {
        return assert!(status.success());
    }
    use_host_mmu();
    let blocked = std::thread::spawn(|| {
        let mut all: libc::sigset_t = unsafe { std::mem::zeroed() };
        unsafe { (libc::sigfillset(&mut all), libc::pthread_sigmask(libc::SIG_BLOCK, &all, null_mut())) };
        run_guest();
    });
    blocked.join().unwrap();
    handle_faults_by(exit_with_42 as *const () as usize);
    run_guest();
}
