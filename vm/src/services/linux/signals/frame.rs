//! Entering a handler and returning from it, through the two frames of i386 Linux (`sigframe` and `rt_sigframe`).
//!
//! The frame lies in the guest's memory, so a fault can strike the saved registers, and a handler can change them.

use super::{
    Action, Info, SA_NODEFER, SA_ONSTACK, SA_RESETHAND, SA_RESTORER, SA_SIGINFO, SIG_DFL, bit, set_of, sift,
};
use crate::cpu::descriptor::{Access, Descriptor};
use crate::cpu::flags::{AC, ARITHMETIC, DF, TF};
use crate::cpu::fpu::{Environment, Fpu};
use crate::cpu::segment::{Seg, Segment};
use crate::cpu::{EAX, EBP, EBX, ECX, EDI, EDX, ESI, ESP};
use crate::events::{Abort, Exec, require};
use crate::services::linux::errno::{Call, EFAULT, Failure};
use crate::services::linux::mapping::{self, ANONYMOUS, PROT_EXEC, PROT_READ, PROT_WRITE};
use crate::services::linux::{PAGE, USER_CODE, USER_DATA, process, read_words, reply};
use crate::services::words;
use crate::system::System;
use crate::units::Linear;

/// A `sigcontext` begins with these.
const SEGMENTS: [Seg; 4] = [Seg::Gs, Seg::Fs, Seg::Es, Seg::Ds];
const REGISTERS: [u8; 8] = [EDI, ESI, EBP, ESP, EBX, EDX, ECX, EAX];
const CONTEXT_WORDS: usize = 22;
const INFO_WORDS: usize = 32;
/// The floating-point state is FNSAVE's image and a word more, then FXSAVE's.
const X87_LAYOUT: Environment = Environment { field_bytes: 4, has_selectors: true };
const X87_BYTES: usize = 112;
const FLOAT_BYTES: usize = X87_BYTES + 512;

/// `pop eax`, `mov eax, 119`, `int 0x80` for a plain frame, and `mov eax, 173`, `int 0x80` for one with `siginfo`.
const RETURN_CODE: [[u8; 8]; 2] =
    [[0x58, 0xB8, 119, 0, 0, 0, 0xCD, 0x80], [0xB8, 173, 0, 0, 0, 0xCD, 0x80, 0]];

fn float_image(fpu: &mut Fpu) -> Vec<u8> {
    let status = u32::from(fpu.control.status_word()).to_le_bytes();
    let mut image = [fpu.image(X87_LAYOUT, true), status.into(), fpu.extended_image()].concat();
    image.resize(FLOAT_BYTES, 0);
    image
}

/// Where both images hold a register, FNSAVE's counts.
fn load_float_image(fpu: &mut Fpu, image: &[u8]) -> Exec {
    require(fpu.load_extended_image(&image[X87_BYTES..]), Abort::PROTECTION)?;
    fpu.load_image(X87_LAYOUT, &image[..X87_LAYOUT.bytes(true)]);
    Ok(())
}

fn reset_float(fpu: &mut Fpu) {
    fpu.load_extended_image(&Fpu::new().extended_image());
}

fn context(system: &System, info: Info, float_at: u32, blocked: u64) -> Vec<u32> {
    let cpu = &system.cpu;
    let selector = |seg| u32::from(cpu.segment(seg).selector);
    let rest = [
        info.trap,
        info.error_code,
        cpu.eip,
        selector(Seg::Cs),
        cpu.flags.bits(),
        cpu.get(ESP),
        selector(Seg::Ss),
        float_at,
        blocked as u32,
        cpu.cr2,
    ];
    [&SEGMENTS.map(selector)[..], &REGISTERS.map(|register| cpu.get(register)), &rest].concat()
}

/// Linux has this code in its vDSO. Here its page is mapped only when needed, so other programs do not see it.
fn return_code(system: &mut System) -> Call {
    if let Some(address) = process(system).signals.return_code {
        return Ok(address);
    }
    let address = mapping::mmap(system, [0, PAGE, PROT_WRITE, ANONYMOUS], 0, 0)?;
    reply(system, address, RETURN_CODE.as_flattened())?;
    mapping::mprotect(system, address, PAGE, PROT_READ | PROT_EXEC)?;
    process(system).signals.return_code = Some(address);
    Ok(address)
}

/// Writes the frame, and returns where it begins.
fn push_frame(system: &mut System, info: Info, action: Action, blocked: u64) -> Exec<u32> {
    let has_info = action.flags & SA_SIGINFO != 0;
    let restorer = match action.flags & SA_RESTORER {
        0 => return_code(system).map_err(|_| Abort::PROTECTION)? + 8 * u32::from(has_info),
        _ => action.restorer,
    };
    let (pointer, other) = (system.cpu.get(ESP), process(system).signals.other_stack);
    let switches = action.flags & SA_ONSTACK != 0 && other.size > 0 && !other.holds(pointer);
    let top = if switches { other.start.wrapping_add(other.size) } else { pointer };
    let float_at = (top.wrapping_sub(512) & !63).wrapping_sub(X87_BYTES as u32);

    let (context, high_mask) = (context(system, info, float_at, blocked), (blocked >> 32) as u32);
    let mut frame = vec![restorer, info.signal];
    if has_info {
        frame.extend([0, 0, info.signal, 0, info.code as u32, info.details[0], info.details[1]]);
        frame.resize(4 + INFO_WORDS, 0);
        frame
            .extend([&[0, 0][..], &other.describe(pointer), &context, &[blocked as u32, high_mask]].concat());
    } else {
        frame.extend([&context[..], &[0; FLOAT_BYTES / 4], &[high_mask]].concat());
    }
    // A function finds the stack aligned to 16 bytes above its return address.
    let start = (float_at.wrapping_sub(4 * frame.len() as u32 + 4) & !15).wrapping_sub(4);
    if has_info {
        (frame[2], frame[3]) = info_pointers(start);
    }
    require(other.holds(start) || !switches && !other.holds(pointer), Abort::PROTECTION)?;
    let float = float_image(&mut system.fpu);
    system.write_buffer(Linear(float_at), &float)?;
    // Debuggers know a frame by the code at its end.
    system
        .write_buffer(Linear(start), &[&words(&frame), &RETURN_CODE[usize::from(has_info)][..]].concat())?;
    Ok(start)
}

/// Where the `siginfo` and the `ucontext` of a frame are.
fn info_pointers(start: u32) -> (u32, u32) {
    (start.wrapping_add(16), start.wrapping_add(16 + 4 * INFO_WORDS as u32))
}

/// If this fails, the registers are as they were.
pub(super) fn enter(system: &mut System, info: Info) -> Exec {
    let signals = &process(system).signals;
    let (action, blocked) = (signals.action(info.signal), signals.blocked_before.unwrap_or(signals.blocked));
    let start = push_frame(system, info, action, blocked)?;

    let signals = &mut process(system).signals;
    let itself = if action.flags & SA_NODEFER == 0 { bit(info.signal) } else { 0 };
    signals.block(signals.blocked | action.mask | itself);
    signals.blocked_before = None;
    if action.flags & SA_RESETHAND != 0 {
        signals.actions.insert(info.signal, Action { handler: SIG_DFL, ..action });
    }
    reset_float(&mut system.fpu);
    let (cpu, pointers) =
        (&mut system.cpu, if action.flags & SA_SIGINFO != 0 { info_pointers(start) } else { (0, 0) });
    for (register, value) in [(ESP, start), (EAX, info.signal), (EDX, pointers.0), (ECX, pointers.1)] {
        cpu.set(register, value);
    }
    for seg in [Seg::Ds, Seg::Es, Seg::Ss] {
        cpu.segments[seg as usize] = Segment::load(USER_DATA, Descriptor::flat(Access::data(3)));
    }
    cpu.flags.control &= !(DF | TF);
    (cpu.eip, cpu.repeating) = (action.handler, false);
    system.end_slice();
    Ok(())
}

/// Returns the saved EAX. A bad frame is a SIGSEGV.
pub(in crate::services::linux) fn sigreturn(system: &mut System, has_info: bool) -> Call {
    restore(system, has_info)
        .map_err(|failure| if failure == EFAULT { Failure::Abort(Abort::PROTECTION) } else { failure })
}

fn restore(system: &mut System, has_info: bool) -> Call {
    let word = |from: u32, words: usize| from.wrapping_add(4 * words as u32);
    // The return has taken the frame's first word off the stack, and in a plain frame `pop` the second.
    let context = word(system.cpu.get(ESP), if has_info { 3 + INFO_WORDS + 5 } else { 0 });
    let saved: [u32; CONTEXT_WORDS] = read_words(system, context)?;
    let [.., eax, _, _, eip, cs, flags, _, ss, float_at, low_mask, _] = saved;
    let mask = match has_info {
        true => read_words(system, word(context, CONTEXT_WORDS))?,
        false => read_words(system, word(context, CONTEXT_WORDS + FLOAT_BYTES / 4))
            .map(|[high]| [low_mask, high])?,
    };
    require(cs as u16 | 3 == USER_CODE, Abort::PROTECTION)?;
    system.load_segment(Seg::Ss, ss as u16 | 3)?;
    if float_at == 0 {
        reset_float(&mut system.fpu);
    } else {
        let image = system.read_buffer(Linear(float_at), FLOAT_BYTES)?;
        load_float_image(&mut system.fpu, &image)?;
    }
    for (seg, selector) in SEGMENTS.into_iter().zip(saved) {
        if system.load_segment(seg, selector as u16).is_err() {
            system.cpu.segments[seg as usize] = Segment::null(0);
        }
    }
    for (register, &value) in REGISTERS.into_iter().zip(&saved[SEGMENTS.len()..]) {
        system.cpu.set(register, value);
    }
    system.cpu.flags.update(ARITHMETIC | DF | TF | AC, flags);
    system.cpu.eip = eip;
    process(system).signals.block(set_of(mask));
    sift(system).map(|_| eax)
}
