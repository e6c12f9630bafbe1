//! Writes a region's host code: the instructions in order, and behind them the stubs for all that seldom happens.
//!
//! [`gateway`](super::gateway) lists what the host's registers hold.

mod control;
mod flags;
mod float;
mod held;
mod held_x87;
mod integer;
mod memory;
mod same;
mod segments;
mod stack;
mod strings;

use std::mem::offset_of;
use std::sync::Arc;

use iced_x86::Encoder;

use super::assembler::{Assembler, Label, Mem, R10, RCX, Reg, Size};
use super::callout::{Place, Reason, Site};
use super::fuel::Look;
use super::kind::Kind;
use super::plan::{Node, Plan};
use super::quirk::Quirk;
use super::translation::{Map, Translation, Way};
use super::window::{Share, share_checks};
use crate::cpu::op::{Address, Flow};
use crate::cpu::{ECX, ESP};
use crate::mmu::lines::LINE_SHIFT;
use crate::system::System;

const LINES: Reg = Reg(13);
const SYSTEM: Reg = Reg(14);
const FUEL: Reg = Reg(15);
/// [`LINES`] points this far into the table. As a count, it then shifts a doubleword by a line, and a quadword by 40.
pub(super) const LINES_SKEW: usize = 32 + LINE_SHIFT as usize;

/// A field of the system.
macro_rules! field {
    ($($field:ident).*) => {
        SYSTEM.at(offset_of!(System, $($field).*) as i32)
    };
}
use field;

/// The host's register for one of the guest's.
fn host(register: u8) -> Reg {
    match register {
        ESP => Reg(8),
        ECX => Reg(9),
        same => Reg(same),
    }
}

impl Mem {
    fn offset(self, bytes: usize) -> Self {
        Self { displacement: self.displacement + bytes as i32, ..self }
    }
}

/// Work that has been put off, since a later instruction usually makes it needless.
#[derive(Clone, Copy, Default)]
pub(super) struct Pending {
    quirk: Option<Quirk>,
    /// What is still to be added to ESP's register.
    stack: u32,
    /// What the x87's pointers to its last instruction and operand should name.
    pub x87_instruction: Option<u32>,
    pub x87_operand: Option<Address>,
}

/// Code that is kept out of the way.
enum Stub {
    Site { site: usize, lookup: Option<memory::Lookup>, restores_flags: bool },
    Trap { site: usize, trap: usize },
    Entry { node: usize },
    Link { eip: u32 },
    Routine(Mem),
    EmptyShadowStack { then: Label },
}

struct Emitter<'a> {
    translation: &'a Arc<Translation>,
    plan: &'a Plan,
    shares: Vec<[Option<Share>; 2]>,
    asm: Assembler,
    encoder: Encoder,
    /// False once the encoder has refused an instruction.
    is_sound: bool,
    labels: Vec<Label>,
    map: Map,
    stubs: Vec<(Label, Stub)>,
    unlinked: Label,
    dispatch: Label,
    /// Where the code names a site, which has no address until all are known.
    site_pointers: Vec<(usize, usize)>,
    way: Way,

    // What is known at this point of the code.
    index: usize,
    pending: Pending,
    is_ready: [bool; 2],
}

pub(super) fn emit(translation: &Arc<Translation>, way: Way) -> Option<(Vec<u8>, Map)> {
    let (plan, mut asm) = (&translation.plan, Assembler::default());
    let (unlinked, dispatch) = (asm.label(), asm.label());
    let mut emitter = Emitter {
        translation,
        plan,
        shares: if way == Way::Shared { share_checks(plan) } else { vec![[None; 2]; plan.nodes.len()] },
        encoder: Encoder::new(64),
        is_sound: true,
        labels: plan.nodes.iter().map(|_| asm.label()).collect(),
        map: Map { entries: vec![None; plan.nodes.len()], ..Map::default() },
        stubs: vec![
            (unlinked, Stub::Routine(field!(translator.routines.unlinked))),
            (dispatch, Stub::Routine(field!(translator.routines.dispatch))),
        ],
        unlinked,
        dispatch,
        site_pointers: Vec::new(),
        asm,
        way,
        index: 0,
        pending: Pending::default(),
        is_ready: [false; 2],
    };
    emitter.map.sites.reserve(plan.nodes.len());
    (0..plan.nodes.len()).for_each(|index| emitter.emit_node(index));
    while let Some((label, stub)) = emitter.stubs.pop() {
        emitter.asm.bind(label);
        emitter.emit_stub(stub);
    }
    let Emitter { mut asm, is_sound, map, site_pointers, .. } = emitter;
    for (end, site) in site_pointers {
        asm.patch(end, std::ptr::from_ref(&map.sites[site]).expose_provenance() as u64);
    }
    Some((asm.finish().filter(|_| is_sound)?, map))
}

impl<'a> Emitter<'a> {
    fn node(&self) -> &'a Node {
        &self.plan.nodes[self.index]
    }

    fn emit_node(&mut self, index: usize) {
        self.index = index;
        let (node, first_site) = (self.node(), self.map.sites.len());
        if node.is_label {
            self.begin_label();
        }
        // A look that keeps the flags calls out as if the run had not begun.
        if node.fuel.look == Some(Look::KeepingFlags) {
            self.pay();
            self.count_run();
        } else {
            self.count_run();
            self.pay();
        }
        self.settle_before_node();
        self.note_x87_before_node();
        self.move_stack_before_node();
        if let Some(unit) = node.kind.unit() {
            self.require_unit(unit);
        }
        self.require_units_of(node.target());
        self.map.starts.push(self.asm.offset());
        self.begin_accesses();
        self.emit_instruction();
        if node.op.flow == Flow::Next || node.kind == Kind::Interpreted && node.op.flow == Flow::Branch {
            self.end_instruction(first_site);
        }
        if node.goes_on() && !self.plan.falls_through(index) {
            self.catch_up(super::quirk::ALL_FLAGS);
            self.require_units_at(node.next);
            self.go_to(node.next);
        } else if node.goes_on() && self.plan.nodes[index + 1].is_label {
            self.catch_up(self.plan.nodes[index + 1].live_before);
            self.require_units_at(node.next);
        }
    }

    fn emit_instruction(&mut self) {
        match self.node().kind {
            Kind::Interpreted => self.interpret(),
            Kind::Nop => {}
            Kind::Same if self.absorb_into_stack() => {}
            Kind::Same => self.same(),
            Kind::Float(_) => self.float(),
            Kind::LoadControlWord => self.load_control_word(),
            Kind::Lea => self.lea(),
            Kind::ShiftByCl => self.shift_by_cl(),
            Kind::Divide => self.divide(),
            Kind::Scan => self.scan(),
            Kind::ExchangeWithMemory => self.exchange_with_memory(),
            Kind::Push => self.push_operand(),
            Kind::PushFlags => self.push_flags(),
            Kind::Pop => self.pop(),
            Kind::Leave => self.leave(),
            Kind::DisableInterrupts => self.disable_interrupts(),
            Kind::SetDirection => self.set_direction(),
            Kind::ReadSelector => self.read_selector(),
            Kind::LoadParagraph => self.load_paragraph(),
            Kind::String => self.string(),
            Kind::Repeat => self.repeat(),
            Kind::Thunk(register) => self.thunk(register),
            Kind::Branch => self.branch(),
            Kind::BranchOnCount => self.branch_on_count(),
            Kind::Jump => self.jump(),
            Kind::Call => self.call(),
            Kind::Return => self.ret(),
        }
    }

    /// What follows an instruction's effect, whether the host or the interpreter had it.
    fn end_instruction(&mut self, first_site: usize) {
        let node = self.node();
        let in_memory = node.accesses[0].is_some_and(|access| access.writes);
        // The interpreter leaves no pointer to a result in memory, which a quirk would be settled from.
        let can_rejoin = !(in_memory && Quirk::of(&node.op, node.kind).is_some());
        let end = Place { prepaid: node.fuel.prepaid - 1, ..self.place() };
        for site in &mut self.map.sites[first_site..] {
            (site.end, site.needs_float) =
                (can_rejoin.then_some(end), self.is_ready.contains(&true) || node.is_float());
        }
        self.note_flags_after_node();
        self.hold_registers();
    }

    /// Does what has been put off, before control leaves the straight path for where these flags are `live`.
    fn catch_up(&mut self, live: u32) {
        self.settle(live);
        self.note_x87();
        self.finish_moving_stack();
    }

    fn stub(&mut self, stub: Stub) -> Label {
        let label = self.asm.label();
        self.stubs.push((label, stub));
        label
    }

    fn place(&self) -> Place {
        Place { offset: self.asm.offset(), prepaid: self.node().fuel.prepaid, stack: self.pending.stack }
    }

    /// Begins a site for this instruction, and returns its number.
    fn site(&mut self, reason: Reason) -> usize {
        self.map.sites.push(Site {
            reason,
            op: self.node().op,
            pending: self.pending,
            retry: self.place(),
            end: None,
            needs_float: false,
            is_counted: self.plan.mode.counter.is_some(),
            code: 0,
            translation: Arc::downgrade(self.translation),
            node: self.index,
        });
        self.map.sites.len() - 1
    }

    fn call_out_for(&mut self, reason: Reason) -> Label {
        let site = self.site(reason);
        self.stub(Stub::Site { site, lookup: None, restores_flags: false })
    }

    /// For a jump that is taken between [`Self::save_flags`] and [`Self::restore_flags`].
    fn call_out_restoring_flags(&mut self, reason: Reason) -> Label {
        let site = self.site(reason);
        self.stub(Stub::Site { site, lookup: None, restores_flags: true })
    }

    /// For a look that comes before this instruction's run has paid.
    fn call_out_unpaid(&mut self, reason: Reason) -> Label {
        let label = self.call_out_for(reason);
        self.map
            .sites
            .last_mut()
            .into_iter()
            .for_each(|site| (site.retry.prepaid, site.is_counted) = (0, false));
        label
    }

    fn interpret(&mut self) {
        let site = self.site(Reason::Interpret);
        self.emit_call_out(site);
        (self.pending, self.is_ready) = Default::default();
    }

    fn emit_call_out(&mut self, site: usize) {
        if let Some(quirk) = self.map.sites[site].pending.quirk {
            self.asm.store(Size::Qword, field!(translator.address), R10);
            self.emit_settle(quirk);
            self.asm.mov(Size::Qword, R10, field!(translator.address));
        }
        self.asm.wide_constant(RCX, 0);
        self.site_pointers.push((self.asm.offset(), site));
        self.asm.jump_to(field!(translator.routines.call_out));
    }

    fn emit_stub(&mut self, stub: Stub) {
        match stub {
            Stub::Site { site, lookup, restores_flags } => {
                if let Some(lookup) = lookup {
                    self.look_in_ranges(&lookup);
                }
                if restores_flags {
                    self.restore_flags();
                }
                self.emit_call_out(site);
            }
            Stub::Trap { site, trap } => {
                self.map.traps[trap].site = self.asm.offset();
                self.emit_call_out(site);
            }
            Stub::Entry { node } => {
                (self.index, self.pending, self.is_ready) = (node, Pending::default(), [false; 2]);
                self.emit_entry();
                self.asm.jump(self.labels[node]);
            }
            Stub::Link { eip } => self.go_to(eip),
            Stub::Routine(routine) => self.asm.jump_to(routine),
            Stub::EmptyShadowStack { then } => self.empty_shadow_stack(then),
        }
    }

    /// Jumps to `otherwise` unless R10 holds `eip`.
    fn expect_target(&mut self, eip: u32, otherwise: Label) {
        self.asm.lea(Size::Dword, RCX, R10.at(eip.wrapping_neg() as i32));
        self.asm.jump_unless_zero(otherwise);
    }
}
