//! String instructions and their REP prefixes. Each iteration is one step.

use super::arithmetic::subtract;
use super::ports::check_permission;
use crate::cpu::flags::DF;
use crate::cpu::form::{Form, Full};
use crate::cpu::op::{Op, Repeat};
use crate::cpu::segment::Seg;
use crate::cpu::{Cpu, EAX, ECX, EDI, EDX, ESI};
use crate::events::{Exec, Intent};
use crate::system::System;
use crate::units::Width;

/// A string instruction. Its source is at DS:ESI, unless a prefix names another segment; its destination at ES:EDI.
pub(crate) trait Element {
    /// The index registers that it moves.
    const MOVES: &[u8];
    /// Whether REPE and REPNE look at ZF.
    const COMPARES: bool = false;

    fn one(system: &mut System, op: &Op) -> Exec;

    /// Does up to `most` upward iterations at once where plain memory allows it, and says how many.
    fn many(_: &mut System, _: &Op, _most: u32) -> u32 {
        0
    }
}

fn index(cpu: &Cpu, op: &Op, register: u8) -> u32 {
    cpu.get(register) & op.address.mask
}

fn source(system: &mut System, op: &Op) -> Exec<u32> {
    system.read(op.address.segment, index(&system.cpu, op, ESI), op.width)
}

fn destination(system: &mut System, op: &Op, intent: Intent) -> Exec<u32> {
    Full::read(system, Seg::Es, index(&system.cpu, op, EDI), op.width, intent)
}

fn put(system: &mut System, op: &Op, value: u32) -> Exec {
    Full::write(system, Seg::Es, index(&system.cpu, op, EDI), op.width, value)
}

/// Where in RAM the string at `register` goes on, and for how many elements nothing special can happen.
fn plain_run(system: &mut System, op: &Op, seg: Seg, register: u8, intent: Intent) -> Option<(usize, u32)> {
    let (segment, offset) = (*system.cpu.segment(seg), index(&system.cpu, op, register));
    let linear = segment.locate(seg, offset, op.width.bytes(), intent).ok()?;
    let (physical, plain) = system.plain_memory(linear, intent, system.cpu.user())?;
    let end = segment.readable_end.min(u64::from(op.address.mask) + 1);
    Some((physical.0 as usize, (end - u64::from(offset)).min(plain.into()) as u32 / op.width.bytes()))
}

/// Compares up to `most` pairs of elements, until one ends the repeat. Says how many it compared.
#[inline(always)]
fn compare_many(system: &mut System, op: &Op, most: u32, pair: impl Fn(&[u8], usize) -> [u32; 2]) -> u32 {
    let (ram, bytes) = (system.memory.ram.plain(), op.width.bytes() as usize);
    let Some(last) = most.checked_sub(1) else { return 0 };
    let goes_on = |[left, right]: [u32; 2]| (left == right) == (op.repeat == Repeat::WhileEqual);
    let last = (0..last).find(|&element| !goes_on(pair(ram, element as usize * bytes))).unwrap_or(last);
    let [left, right] = pair(ram, last as usize * bytes);
    subtract(op.width, left, right, false, &mut system.cpu.flags);
    last + 1
}

#[inline(always)]
fn element(ram: &[u8], at: usize, width: Width) -> u32 {
    match width {
        Width::Byte => ram[at].into(),
        _ => ram[at..][..width.bytes() as usize]
            .iter()
            .rev()
            .fold(0, |value, &byte| value << 8 | u32::from(byte)),
    }
}

pub(crate) struct Movs;

impl Element for Movs {
    const MOVES: &[u8] = &[ESI, EDI];

    fn one(system: &mut System, op: &Op) -> Exec {
        let value = source(system, op)?;
        put(system, op, value)
    }

    fn many(system: &mut System, op: &Op, most: u32) -> u32 {
        let Some((from, readable)) = plain_run(system, op, op.address.segment, ESI, Intent::Read) else {
            return 0;
        };
        let Some((to, writable)) = plain_run(system, op, Seg::Es, EDI, Intent::Write) else { return 0 };
        // A copy to just above its source repeats a pattern, which a block move would not.
        let apart = if to > from { (to - from) as u32 / op.width.bytes() } else { most };
        let count = most.min(readable).min(writable).min(apart);
        system.memory.ram.plain_mut().copy_within(from..from + (count * op.width.bytes()) as usize, to);
        count
    }
}

pub(crate) struct Stos;

impl Element for Stos {
    const MOVES: &[u8] = &[EDI];

    fn one(system: &mut System, op: &Op) -> Exec {
        put(system, op, system.cpu.get(EAX))
    }

    fn many(system: &mut System, op: &Op, most: u32) -> u32 {
        let Some((to, writable)) = plain_run(system, op, Seg::Es, EDI, Intent::Write) else { return 0 };
        let (count, value) = (most.min(writable), system.cpu.get(EAX));
        let bytes = &mut system.memory.ram.plain_mut()[to..][..(count * op.width.bytes()) as usize];
        match op.width {
            Width::Byte => bytes.fill(value as u8),
            Width::Word => bytes.as_chunks_mut().0.fill((value as u16).to_le_bytes()),
            Width::Dword => bytes.as_chunks_mut().0.fill(value.to_le_bytes()),
        }
        count
    }
}

pub(crate) struct Lods;

impl Element for Lods {
    const MOVES: &[u8] = &[ESI];

    fn one(system: &mut System, op: &Op) -> Exec {
        source(system, op).map(|value| system.cpu.set_low(EAX, op.width, value))
    }
}

pub(crate) struct Cmps;

impl Element for Cmps {
    const MOVES: &[u8] = &[ESI, EDI];
    const COMPARES: bool = true;

    fn one(system: &mut System, op: &Op) -> Exec {
        let (left, right) = (source(system, op)?, destination(system, op, Intent::Read)?);
        subtract(op.width, left, right, false, &mut system.cpu.flags);
        Ok(())
    }

    fn many(system: &mut System, op: &Op, most: u32) -> u32 {
        let Some((left, these)) = plain_run(system, op, op.address.segment, ESI, Intent::Read) else {
            return 0;
        };
        let Some((right, those)) = plain_run(system, op, Seg::Es, EDI, Intent::Read) else { return 0 };
        let pair = |ram: &[u8], offset| [left, right].map(|start| element(ram, start + offset, op.width));
        compare_many(system, op, most.min(these).min(those), pair)
    }
}

pub(crate) struct Scas;

impl Element for Scas {
    const MOVES: &[u8] = &[EDI];
    const COMPARES: bool = true;

    fn one(system: &mut System, op: &Op) -> Exec {
        let right = destination(system, op, Intent::Read)?;
        subtract(op.width, system.cpu.get(EAX), right, false, &mut system.cpu.flags);
        Ok(())
    }

    fn many(system: &mut System, op: &Op, most: u32) -> u32 {
        let Some((start, readable)) = plain_run(system, op, Seg::Es, EDI, Intent::Read) else { return 0 };
        let wanted = system.cpu.get_low(EAX, op.width);
        compare_many(system, op, most.min(readable), |ram, offset| {
            [wanted, element(ram, start + offset, op.width)]
        })
    }
}

pub(crate) struct Ins;

impl Element for Ins {
    const MOVES: &[u8] = &[EDI];

    fn one(system: &mut System, op: &Op) -> Exec {
        let port = system.cpu.get(EDX) as u16;
        check_permission(system, port, op.width)?;
        // A device gives each value once, so the store must be sure to succeed before the port is read.
        let offset = index(&system.cpu, op, EDI);
        let linear = system.cpu.segment(Seg::Es).locate(Seg::Es, offset, op.width.bytes(), Intent::Write)?;
        system.store_from_device(linear, op.width, |system| system.read_port(port, op.width))
    }
}

pub(crate) struct Outs;

impl Element for Outs {
    const MOVES: &[u8] = &[ESI];

    fn one(system: &mut System, op: &Op) -> Exec {
        let port = system.cpu.get(EDX) as u16;
        check_permission(system, port, op.width)?;
        source(system, op).map(|value| system.write_port(port, op.width, value))
    }
}

fn move_indexes<E: Element>(cpu: &mut Cpu, op: &Op, elements: u32) {
    let bytes = elements * op.width.bytes();
    let change = if cpu.flags.has(DF) { bytes.wrapping_neg() } else { bytes };
    for &register in E::MOVES {
        cpu.set_masked(register, op.address.mask, cpu.get(register).wrapping_add(change));
    }
}

pub(super) fn string<E: Element>(system: &mut System, op: &Op) -> Exec {
    if op.repeat == Repeat::Once {
        return E::one(system, op).map(|()| move_indexes::<E>(&mut system.cpu, op, 1));
    }
    let mut left = index(&system.cpu, op, ECX);
    while left > 0 {
        let allowed = system.steps_left().min(left.into()) as u32;
        let mut done =
            if allowed > 1 && !system.cpu.flags.has(DF) { E::many(system, op, allowed) } else { 0 };
        if done == 0 {
            E::one(system, op)?;
            done = 1;
        }
        move_indexes::<E>(&mut system.cpu, op, done);
        left -= done;
        system.cpu.set_masked(ECX, op.address.mask, left);
        // The engine counts the last iteration, as it does any instruction.
        system.steps += u64::from(done - 1);
        if left == 0 || E::COMPARES && system.cpu.flags.zero() != (op.repeat == Repeat::WhileEqual) {
            break;
        }
        system.cpu.repeating = true;
        if system.steps_left() <= 1 {
            system.cpu.eip = op.eip;
            return Ok(());
        }
        system.steps += 1;
    }
    system.cpu.repeating = false;
    Ok(())
}
