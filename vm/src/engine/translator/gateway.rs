//! The border between Rust and translated code, and the few routines that all of that code shares.
//!
//! | Host | Holds |
//! |---|---|
//! | RAX, RDX, RBX, RBP, RSI, RDI, the arithmetic flags | The guest's own, with the upper halves 0 |
//! | R8, R9 | ESP and ECX |
//! | RCX, R10 | Scratch. R10 is the address of an access, or the target of a jump |
//! | R11, R12 | Windows. With a mirror, R12 is its base |
//! | R13 | The TLB's lines, at an address whose low bits serve as a count for SHRX |
//! | R14, R15 | The system, and the fuel |
//! | RSP | The *shadow stack*: a guest's call is the host's too, so that the host predicts its return |
#![allow(unsafe_code)]

use std::arch::{asm, naked_asm};
use std::mem::offset_of;

use super::Routines;
use super::callout::{self, Site};
use crate::mmu::tlb::{Entry, SLOTS, Tlb};
use crate::system::System;

/// The shadow stack takes this much of the thread's, and is emptied when it is full.
const SHADOW_BYTES: usize = 16 << 10;

macro_rules! frame {
    ($($field:ident).*) => {
        offset_of!(System, translator.$($field).*)
    };
}

/// Whether the host has BMI2, and agrees with the interpreter where translated code counts on that but the manuals
/// promise nothing. A host that does not, such as an emulated one, gets the portable compiler.
pub(super) fn is_supported() -> bool {
    const TOP: u64 = 0x3800;
    let (logic, bit_test, scanned, status): (u64, u64, u64, u64);
    let mut environment = [0u16; 14];
    // SAFETY: the x87's environment is restored, and only `environment` and the stack are written.
    unsafe {
        asm!(
            "push 0x8D5; popfq; and ecx, ecx; pushfq; pop {logic}",
            "push 0x8D5; popfq; test ecx, ecx; pushfq; pop rax; or {logic}, rax",
            "push 0x8D5; popfq; xor ecx, ecx; pushfq; pop rax; or {logic}, rax",
            "push 0x8D5; popfq; bt ecx, 1; pushfq; pop {bit_test}",
            "mov {scanned:e}, 7; bsr {scanned:e}, ecx",
            // FXAM of a negative denormal sets C1 to C3. They must outlast FCOMI, and but for C1, the arithmetic.
            "fnstenv [{environment}]; fninit",
            "push 0x8000; push 1; fld1; fld tbyte ptr [rsp]; add rsp, 16",
            "fxam; fucomi st, st(1); fnstsw ax; shl eax, 16; fld1; fadd st, st(0); fnstsw ax",
            "fldenv [{environment}]",
            logic = out(reg) logic,
            bit_test = out(reg) bit_test,
            scanned = out(reg) scanned,
            environment = in(reg) &raw mut environment,
            out("rax") status,
            out("rcx") _,
            out("st(0)") _, out("st(1)") _, out("st(2)") _, out("st(3)") _,
            out("st(4)") _, out("st(5)") _, out("st(6)") _, out("st(7)") _,
        );
    }
    let status = status & !(TOP << 16 | TOP);
    is_x86_feature_detected!("bmi2")
        && (logic & 0x10, bit_test & 0x8D5, scanned, status) == (0, 0x8D4, 7, 0x4602_4402)
}

pub(super) fn routines() -> Routines {
    let address = |routine: unsafe extern "sysv64" fn()| (routine as *const ()).expose_provenance();
    Routines {
        call_out: address(call_out),
        unlinked: address(unlinked),
        dispatch: address(dispatch),
        locate: address(locate),
    }
}

/// Runs translated code from `address`. The frame must be filled, and its links must point only at live code that was
/// translated for the current mode.
pub(super) fn run(system: &mut System, address: usize) {
    // SAFETY: translated code holds only the instructions that `Kind` allows, on the registers above. It touches
    // `system`, the links, the lines, its own translation's counters, bytes that the TLB holds, which `plain_range` found within RAM, and the mirror,
    // which no 32-bit address leaves. Faults on that are caught, and there are no others: divisions and alignment are
    // checked first, and a floating-point unit runs only with all its exceptions masked.
    // It jumps only to its own labels, through links, and to what its own calls left on the shadow stack.
    unsafe { enter(system, address) }
}

extern "sysv64" fn serve(system: &mut System, site: Option<&Site>) -> usize {
    callout::serve(system, site).unwrap_or(0)
}

#[unsafe(naked)]
unsafe extern "sysv64" fn enter(system: &mut System, address: usize) {
    naked_asm!(
        "push rbx; push rbp; push r12; push r13; push r14; push r15",
        "mov r14, rdi",
        "mov r13, [r14 + {lines}]; mov r12, [r14 + {mirror}]",
        "lea rax, [rsp - 8]; mov [r14 + {base}], rax",
        "sub rax, {bytes}; neg rax; mov [r14 + {limit}], rax",
        "mov rax, rsi",
        "call {resume}",
        // A return has found the shadow stack empty.
        "2: call {dispatch}; jmp 2b",
        lines = const frame!(lines),
        mirror = const frame!(mirror),
        base = const frame!(shadow_base),
        limit = const frame!(shadow_limit),
        bytes = const SHADOW_BYTES,
        resume = sym resume,
        dispatch = sym dispatch,
    )
}

/// Loads the guest's state, and jumps to RAX.
#[unsafe(naked)]
unsafe extern "sysv64" fn resume() {
    naked_asm!(
        "cmp byte ptr [r14 + {is_loaded}], 0; je 2f",
        "cmp byte ptr [r14 + {is_saved}], 0; jne 3f",
        "fxsave [r14 + {host_float}]; mov byte ptr [r14 + {is_saved}], 1",
        "3: fxrstor [r14 + {guest_float}]",
        "2: mov [r14 + {onward}], rax",
        "movzx eax, word ptr [r14 + {flags}]; add al, 0x7F; sahf",
        "mov eax, [r14 + {registers}]; mov r9d, [r14 + {registers} + 4]",
        "mov edx, [r14 + {registers} + 8]; mov ebx, [r14 + {registers} + 12]",
        "mov r8d, [r14 + {registers} + 16]; mov ebp, [r14 + {registers} + 20]",
        "mov esi, [r14 + {registers} + 24]; mov edi, [r14 + {registers} + 28]",
        "mov r15, [r14 + {fuel}]; mov r10, [r14 + {address}]; mov rcx, [r14 + {displacement}]",
        "jmp [r14 + {onward}]",
        is_loaded = const frame!(is_float_loaded),
        host_float = const frame!(host_float),
        guest_float = const frame!(guest_float),
        is_saved = const frame!(is_host_saved),
        onward = const frame!(onward),
        flags = const frame!(flags),
        registers = const offset_of!(System, cpu.registers),
        fuel = const frame!(fuel),
        address = const frame!(address),
        displacement = const frame!(displacement),
    )
}

/// Stores the guest's state and calls [`serve`] for the site in RCX. Then it resumes, or returns from [`enter`].
#[unsafe(naked)]
unsafe extern "sysv64" fn call_out() {
    naked_asm!(
        "mov [r14 + {registers}], eax; mov [r14 + {registers} + 4], r9d",
        "mov [r14 + {registers} + 8], edx; mov [r14 + {registers} + 12], ebx",
        "mov [r14 + {registers} + 16], r8d; mov [r14 + {registers} + 20], ebp",
        "mov [r14 + {registers} + 24], esi; mov [r14 + {registers} + 28], edi",
        "lahf; seto al; mov [r14 + {flags}], ax",
        "mov [r14 + {fuel}], r15; mov [r14 + {address}], r10",
        "cmp byte ptr [r14 + {is_loaded}], 0; je 2f",
        // Rust has no use for the x87, so only MXCSR need be the host's before the end.
        "fxsave [r14 + {guest_float}]; ldmxcsr [r14 + {host_mxcsr}]",
        "2: mov rbx, r11; mov rbp, rsp; and rsp, -16",
        "mov rdi, r14; mov rsi, rcx; call {serve}",
        "mov r11, rbx; mov rsp, rbp",
        "test rax, rax; jnz {resume}",
        "cmp byte ptr [r14 + {is_saved}], 0; je 3f; fxrstor [r14 + {host_float}]",
        "3: mov rsp, [r14 + {base}]",
        "pop rax; pop r15; pop r14; pop r13; pop r12; pop rbp; pop rbx; ret",
        registers = const offset_of!(System, cpu.registers),
        flags = const frame!(flags),
        fuel = const frame!(fuel),
        address = const frame!(address),
        is_loaded = const frame!(is_float_loaded),
        host_float = const frame!(host_float),
        guest_float = const frame!(guest_float),
        base = const frame!(shadow_base),
        is_saved = const frame!(is_host_saved),
        host_mxcsr = const frame!(host_float.mxcsr),
        serve = sym serve,
        resume = sym resume,
    )
}

/// Leaves for the offset in R10, which has no link.
#[unsafe(naked)]
unsafe extern "sysv64" fn unlinked() {
    naked_asm!("mov ecx, 0; jmp {}", sym call_out)
}

/// Jumps to the offset in R10.
#[unsafe(naked)]
unsafe extern "sysv64" fn dispatch() {
    naked_asm!(
        "mov r11, [r14 + {links}]; movzx ecx, r10w; mov rcx, [r11 + rcx * 8]",
        "jrcxz 2f; jmp rcx",
        "2: jmp {unlinked}",
        links = const frame!(links),
        unlinked = sym unlinked,
    )
}

/// Looks for the bytes at R10 in the TLB's ranges, which are exact where its lines are not.
/// ECX has their number, and above that the first slot of their table. RCX gets their displacement, or 0.
#[unsafe(naked)]
unsafe extern "sysv64" fn locate() {
    naked_asm!(
        "push rax; lahf; seto al; push rax; push rdx",
        "mov eax, r10d; shr eax, 12; and eax, {slots} - 1",
        "mov edx, ecx; shr edx, 16; add eax, edx; movzx ecx, cx",
        "imul eax, eax, {entry_bytes}; lea rax, [r14 + rax + {entries}]",
        ".rept 2",
        "mov edx, r10d; sub edx, [rax + {start}]; cmp edx, [rax + {length}]; jae 2f",
        "add edx, ecx; cmp edx, [rax + {length}]; jbe 3f",
        "2: add rax, {to_displaced}",
        ".endr",
        "xor ecx, ecx; jmp 4f",
        "3: mov ecx, r10d; add ecx, [rax + {displacement}]; add rcx, [r14 + {ram}]; sub rcx, r10",
        "4: pop rdx; pop rax; add al, 0x7F; sahf; pop rax; ret",
        slots = const SLOTS,
        entry_bytes = const size_of::<Entry>(),
        entries = const offset_of!(System, tlb.entries),
        to_displaced = const offset_of!(Tlb, displaced) - offset_of!(Tlb, entries),
        start = const offset_of!(Entry, start),
        length = const offset_of!(Entry, length),
        displacement = const offset_of!(Entry, displacement),
        ram = const frame!(ram),
    )
}
