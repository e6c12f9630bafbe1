//! Random guests: a loop of random instructions, in a machine where every exception starts it again.

use std::num::NonZeroU64;

use iced_x86::{FlowControl, Mnemonic as M};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use syndrome_codes::memory::{Cells, Scheme};

use crate::Register;
use crate::cpu::decode::decode;
use crate::cpu::descriptor::{Access, Descriptor};
use crate::cpu::fpu::low_bytes;
use crate::cpu::mode::Mode;
use crate::cpu::op::{Flow, Op};
use crate::cpu::segment::{Seg, Segment};
use crate::cpu::{Table, cr0, cr4};
use crate::engine::Engine;
use crate::machine::Machine;
use crate::memory::{Memory, Scrubber};
use crate::probes::Watch;
use crate::units::{Linear, Physical};

const MEMORY: u32 = 1 << 20;
const GDT: u32 = 0x400;
const IDT: u32 = 0x800;
/// Close to the end of a page, so that programs straddle it.
const CODE: u32 = 0x1FC0;
const DIRECTORY: u32 = 0x3000;
const TABLE: u32 = 0x4000;
const DATA: u32 = 0x8000;
const DATA_END: u32 = 0x2_0000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Setting {
    Real,
    Flat,
    /// Every page is present, and most alias a few frames, so that any address works.
    Paged,
    Segmented,
}

impl Setting {
    pub const ALL: [Self; 4] = [Self::Real, Self::Flat, Self::Paged, Self::Segmented];
}

/// What a random instruction begins with: for any, and for the x87, MMX and SSE.
const PREFIXES: [&[u8]; 7] = [&[], &[], &[], &[0x0F], &[0x66], &[0x66, 0x0F], &[0x67]];
const FLOAT_PREFIXES: [&[u8]; 12] = [
    &[0xD8],
    &[0xD9],
    &[0xDA],
    &[0xDB],
    &[0xDC],
    &[0xDD],
    &[0xDE],
    &[0xDF],
    &[0x0F],
    &[0x66, 0x0F],
    &[0xF2, 0x0F],
    &[0xF3, 0x0F],
];

/// Sequences that a compiler treats specially, or that chance would seldom give. They mean the same in both sizes.
const IDIOMS: [&[u8]; 18] = [
    // cdq; idiv ebx. xor edx, edx; div ecx.
    &[0x99, 0xF7, 0xFB],
    &[0x31, 0xD2, 0xF7, 0xF1],
    // and ecx, 31; then a repeated movsb, movsd, stosb, stosw, scasb, scasd or cmpsb.
    &[0x83, 0xE1, 31, 0xF3, 0xA4],
    &[0x83, 0xE1, 31, 0xF3, 0xA5],
    &[0x83, 0xE1, 31, 0xF3, 0xAA],
    &[0x83, 0xE1, 31, 0x66, 0xF3, 0xAB],
    &[0x83, 0xE1, 31, 0xF2, 0xAE],
    &[0x83, 0xE1, 31, 0xF3, 0xAF],
    &[0x83, 0xE1, 31, 0xF2, 0xA6],
    // cld. fninit. fld1; fld1; fld1.
    &[0xFC],
    &[0xDB, 0xE3],
    &[0xD9, 0xE8, 0xD9, 0xE8, 0xD9, 0xE8],
    // push eax; add esp, 4. sub esp, 8; cmp eax, ebx. pushf; pop edx.
    &[0x50, 0x83, 0xC4, 4],
    &[0x83, 0xEC, 8, 0x39, 0xD8],
    &[0x9C, 0x5A],
    // push es; push ds; pop es; pop ds. mov eax, ds; mov es, eax. Then the same with FS.
    &[0x06, 0x1E, 0x07, 0x1F],
    &[0x8C, 0xD8, 0x8E, 0xC0],
    &[0x8C, 0xD0, 0x8E, 0xE0],
];

/// An instruction that does not jump. Most are of the kinds that are compiled inline.
fn straight_instruction(rng: &mut TestRng, big: bool, is_float: bool) -> Vec<u8> {
    let (inline_only, rare_only) = (!is_float && rng.random_ratio(4, 5), rng.random_ratio(1, 2));
    loop {
        let mut bytes: [u8; 15] = rng.random();
        let prefixes = if is_float { &FLOAT_PREFIXES[..] } else { &PREFIXES };
        let prefix = prefixes[rng.random_range(0..prefixes.len())];
        bytes[..prefix.len()].copy_from_slice(prefix);
        if rng.random() {
            // Short displacements and immediates make accesses share a window.
            bytes[prefix.len() + 2] &= 0x3F;
            bytes[prefix.len() + 3..].fill(0);
        }
        let Some(instruction) = decode(&bytes, 0, big) else { continue };
        let op = Op::new(&instruction);
        let common =
            matches!(op.mnemonic, M::Mov | M::Nop | M::Push | M::Pop | M::Inc | M::Dec | M::Cmove | M::Sete);
        if op.flow == Flow::Next
            && instruction.flow_control() == FlowControl::Next
            && (!instruction.is_privileged() || op.mnemonic == M::Cli)
            && !instruction.op0_register().is_segment_register()
            && !matches!(op.mnemonic, M::Popf | M::Popfd | M::Lss | M::Lds | M::Les)
            && (!inline_only || crate::engine::compiler::compiles(&op, Mode::default()))
            && !(rare_only && common)
        {
            return bytes[..instruction.len()].to_vec();
        }
    }
}

/// A loop of random instructions with branches, calls and returns among them.
fn program(rng: &mut TestRng, big: bool) -> Vec<u8> {
    let (count, offset_bytes) = (rng.random_range(4..40), if big { 4 } else { 2 });
    let (mut code, mut starts, mut jumps) = (Vec::new(), Vec::new(), Vec::new());
    let (floats, patches_itself) = ([0, 0, 1, 3][rng.random_range(0..4)], rng.random_ratio(1, 4));
    for index in 0..=count {
        starts.push(code.len());
        let (opcode, target): (&[u8], _) = match rng.random_range(0..40) {
            _ if index == count => (&[0xE9], 0),
            0..=5 => (&[0x0F, 0x80 + rng.random_range(0..16)], rng.random_range(0..count)),
            6 => (&[0xE8], (index + 2).min(count)),
            7 => {
                (&[rng.random_range(0xE0..=0xE3), 1 + offset_bytes, 0xE9], rng.random_range(index..count) + 1)
            }
            10..=12 => {
                // The comparisons that are fused with a jump, which here passes over one INC.
                let modrm = rng.random::<u8>() & 0x3B | if rng.random() { 0xC0 } else { 0 };
                let compare =
                    [&[0x39, modrm][..], &[0x3B, modrm], &[0x85, modrm], &[0x83, modrm | 0x38, 1], &[0x49]];
                code.extend(compare[rng.random_range(0..compare.len())]);
                code.extend([0x70 + rng.random_range(0..16), 1, 0x47]);
                continue;
            }
            9 => {
                // setc al; movzx eax, al; add eax, the first of two INCs; then jump or call there.
                code.extend([0x0F, 0x92, 0xC0, 0x0F, 0xB6, 0xC0, 0x05]);
                let target = CODE + code.len() as u32 + u32::from(offset_bytes) + 2;
                code.extend(&target.to_le_bytes()[..offset_bytes.into()]);
                code.extend([0xFF, if rng.random() { 0xE0 } else { 0xD0 }, 0x43, 0x46]);
                continue;
            }
            8 => {
                // call +2; jmp +1; ret
                code.extend([&[0xE8][..], &[2, 0, 0, 0][..offset_bytes.into()], &[0xEB, 1, 0xC3]].concat());
                continue;
            }
            13 if big => {
                // call +2; jmp +4; mov ebx, [esp]; ret
                code.extend([0xE8, 2, 0, 0, 0, 0xEB, 4, 0x8B, 0x1C, 0x24, 0xC3]);
                continue;
            }
            19 if big && patches_itself => {
                // inc byte [the immediate of the next instruction]; add al, 0
                let immediate = CODE + code.len() as u32 + 7;
                code.extend([&[0xFE, 0x05][..], &immediate.to_le_bytes(), &[0x04, 0]].concat());
                continue;
            }
            14..=16 => {
                code.extend(IDIOMS[rng.random_range(0..IDIOMS.len())]);
                continue;
            }
            17 if big => {
                // A register that addresses the data again: mov r32, imm32.
                code.push(0xB8 + rng.random_range(0..8));
                code.extend((rng.random_range(DATA..DATA_END) & !15).to_le_bytes());
                continue;
            }
            18 if big && floats > 0 => {
                // push a control word that masks everything; fldcw [esp]; pop eax
                code.extend([0x68, 0x7F, rng.random_range(0..16), 0, 0, 0xD9, 0x2C, 0x24, 0x58]);
                continue;
            }
            _ => {
                let is_float = rng.random_ratio(floats, 4);
                code.extend(straight_instruction(rng, big, is_float));
                continue;
            }
        };
        code.extend(opcode);
        code.resize(code.len() + usize::from(offset_bytes), 0);
        jumps.push((code.len(), target));
    }
    for (end, target) in jumps {
        let distance = starts[target].wrapping_sub(end).to_le_bytes();
        code[end - usize::from(offset_bytes)..end].copy_from_slice(&distance[..offset_bytes.into()]);
    }
    code
}

fn put(machine: &mut Machine, address: u32, values: impl IntoIterator<Item = u32>) {
    machine.poke(Linear(address), &values.into_iter().flat_map(u32::to_le_bytes).collect::<Vec<_>>());
}

/// Every exception starts the program again.
pub fn boot(seed: u64, setting: Setting, engine: Engine) -> (Machine, TestRng, u32) {
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, [seed.to_le_bytes(); 4].as_flattened());
    let scrubber = NonZeroU64::new(rng.random_range(0..2) * 900).map(|period| Scrubber::new(period, MEMORY));
    let scheme = Scheme::ALL[rng.random_range(0..Scheme::ALL.len())];
    let mut machine = Machine::bare(Memory::new(scheme, MEMORY, scrubber), engine);
    let value = |rng: &mut TestRng| match rng.random_range(0..4) {
        0 => [0, 1, 0x7F, 0x80, 0xFFFF, 0x7FFF_FFFF, 0x8000_0000, u32::MAX][rng.random_range(0..8)],
        1 => rng.random(),
        _ => rng.random_range(DATA..DATA_END),
    };
    let data: Vec<u32> = (DATA..DATA_END).step_by(4).map(|_| value(&mut rng)).collect();
    put(&mut machine, DATA, data);
    let code = program(&mut rng, setting != Setting::Real);
    machine.poke(Linear(CODE), &code);
    put(&mut machine, 0, [CODE; 256]);
    put(&mut machine, GDT, [0, 0, 0xFFFF, 0x00CF_9B00, 0xFFFF, 0x00CF_9300]);
    put(&mut machine, IDT, [8 << 16 | CODE, 0x8E00].repeat(256));
    put(&mut machine, DIRECTORY, [TABLE | 3; 1024]);
    put(
        &mut machine,
        TABLE,
        (0..1024).map(|page| if page < 5 { page << 12 | 3 } else { (DATA + page % 24 * 4096) | 3 }),
    );

    // Half of the numbers are near 1, and the rest are anything.
    let near_one = |bits: u128| bits & !(0x7FF0 << 64) | 0x3FF0 << 64 | 1 << 63;
    machine.system.fpu.values = std::array::from_fn(|index| {
        let bits: u128 = rng.random();
        if index < 8 { low_bytes(10) & if rng.random() { near_one(bits) } else { bits } } else { bits }
    });
    machine.system.fpu.control.full = 0x1F;
    let cpu = &mut machine.system.cpu;
    cpu.cr4 = cr4::SAVES_XMM;
    cpu.registers[..8].fill_with(|| value(&mut rng));
    (cpu.registers[4], cpu.eip, cpu.segments) = (0xF000, CODE, [Segment::real(0x800); 6]);
    cpu.segments[Seg::Cs as usize] = Segment::real(0);
    if setting != Setting::Real {
        let limited = Descriptor(0x0040_9300_8000_7FFF | u64::from(rng.random::<bool>()) << 42);
        let flat = Descriptor::flat(Access::data(0));
        cpu.segments = [Segment::load(16, flat); 6];
        cpu.segments[Seg::Cs as usize] = Segment::load(8, Descriptor::flat(Access::code(0)));
        cpu.segments[Seg::Gs as usize] = Segment::load(16, limited);
        if setting == Setting::Segmented {
            cpu.segments[Seg::Ds as usize] = Segment::load(16, limited);
            cpu.segments[Seg::Ss as usize].big = rng.random();
        }
        (cpu.gdt, cpu.idt, cpu.cr3) =
            (Table { base: GDT, limit: 23 }, Table { base: IDT, limit: 0x7FF }, DIRECTORY);
        cpu.cr0 |= cr0::PROTECTED | if setting == Setting::Paged { cr0::PAGING } else { 0 };
    }
    (machine, rng, code.len() as u32)
}

/// Damages or watches a place that the program is likely to use.
pub fn disturb(machine: &mut Machine, rng: &mut TestRng, code_bytes: u32) {
    let register = Register::GENERAL[rng.random_range(0..8)];
    let near = Linear(machine.register(register)).offset(rng.random_range(0..32u32).wrapping_sub(16));
    let place = machine.translate(near).unwrap_or(Physical(DATA));
    let cell = Cells::single(rng.random_range(machine.scheme().cells()));
    match rng.random_range(0..12) {
        0..=3 => drop(machine.flip_cells(place, cell)),
        4 => drop(machine.flip_cells(place, cell | Cells::single(3))),
        5 => drop(machine.stick_cells(place, cell, rng.random())),
        6 => drop(machine.flip_cells(Physical(CODE + rng.random_range(0..code_bytes)), cell)),
        7 => drop(machine.flip_cells(Physical(TABLE + near.0 / 4096 % 1024 * 4), cell)),
        8 => machine.add_watchpoint(near, 4, [Watch::Reads, Watch::Writes][rng.random_range(0..2)]),
        9 => machine.add_breakpoint(Linear(CODE + rng.random_range(0..code_bytes))),
        _ => drop(machine.set_register(register, rng.random_range(DATA..DATA_END))),
    }
}
