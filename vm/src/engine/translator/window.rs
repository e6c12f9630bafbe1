//! Finds accesses that can share one check, because they lie at known small distances from each other.
//!
//! The first of them opens a *window*: it checks all their bytes, and leaves their place on the host in a register.

use iced_x86::Mnemonic as M;

use super::kind::Kind;
use super::plan::{Node, Plan};
use crate::cpu::op::{Address, Flow, Place};
use crate::cpu::{ESP, NO_REGISTER};
use crate::mmu::lines::REACH;
use crate::units::Width;

/// The host has this many registers to spare.
pub(super) const WINDOWS: usize = 2;
/// How many accesses ahead to look for company.
const HORIZON: usize = 96;

/// How an access uses a window.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub window: usize,
    /// Where it lies in the window.
    pub offset: u32,
    /// If it opens the window: its size, and whether it is written to.
    pub opens: Option<(u32, bool)>,
}

/// A register's value: a constant more than one that is unknown but has a name.
#[derive(Clone, Copy)]
struct Value {
    name: usize,
    offset: u32,
}

/// An access whose address is known in terms of such values.
struct Use {
    node: usize,
    slot: usize,
    /// The names of the base and the index, and the scale.
    origin: (usize, usize, u8),
    offset: u32,
    bytes: u32,
    writes: bool,
}

/// For each node, its two accesses' shares.
pub(super) fn share_checks(plan: &Plan) -> Vec<[Option<Share>; 2]> {
    let mut shares = vec![[None; 2]; plan.nodes.len()];
    let (mut uses, mut values) = (Vec::new(), Values::new());
    for (index, node) in plan.nodes.iter().enumerate() {
        for (slot, access) in node.accesses.iter().enumerate() {
            if node.kind != Kind::Repeat
                && let Some(access) =
                    access.filter(|access| access.is_flat(plan.mode) && access.address.mask == u32::MAX)
            {
                let (origin, offset) = values.address(&access.address);
                uses.push(Use {
                    node: index,
                    slot,
                    origin,
                    offset,
                    bytes: access.bytes,
                    writes: access.writes,
                });
            }
        }
        values.follow(node, plan.mode.held.general);
        let leaves = matches!(node.kind, Kind::Interpreted | Kind::Repeat)
            || !matches!(node.op.flow, Flow::Next | Flow::Branch);
        if leaves || plan.nodes.get(index + 1).is_none_or(|next| next.is_label) {
            assign(&std::mem::take(&mut uses), &mut shares);
            values = Values::new();
        }
    }
    shares
}

struct Values {
    /// The last is the absent register's.
    registers: [Value; 9],
    names: usize,
}

impl Values {
    fn new() -> Self {
        Self { registers: std::array::from_fn(|name| Value { name, offset: 0 }), names: 9 }
    }

    fn address(&self, address: &Address) -> ((usize, usize, u8), u32) {
        let [base, index] =
            [address.base, address.index].map(|register| self.registers[usize::from(register)]);
        let offset =
            address.displacement.wrapping_add(base.offset).wrapping_add(index.offset << address.scale);
        ((base.name, index.name, address.scale), offset)
    }

    fn follow(&mut self, node: &Node, held: u8) {
        let known = sum(node).map(|(to, from, constant)| {
            let Value { name, offset } = self.registers[usize::from(from)];
            (to, Value { name, offset: offset.wrapping_add(constant) })
        });
        for register in (0..8).filter(|register| node.changes >> register & 1 != 0) {
            self.names += 1;
            let known = known.filter(|&(to, _)| to == register && held >> register & 1 == 0);
            self.registers[usize::from(register)] =
                known.map_or(Value { name: self.names, offset: 0 }, |(_, value)| value);
        }
    }
}

/// If an instruction sets a register to another plus a constant: those three.
fn sum(node: &Node) -> Option<(u8, u8, u32)> {
    let (op, to) = (&node.op, node.op.dst.register);
    let stack_is_big = node.accesses[1].is_some_and(|stack| stack.address.mask == u32::MAX);
    Some(match (op.mnemonic, op.src.place) {
        _ if node.kind == Kind::Push && stack_is_big => (ESP, ESP, op.width.bytes().wrapping_neg()),
        _ if node.kind == Kind::Pop && stack_is_big && to != ESP => (ESP, ESP, op.width.bytes()),
        _ if op.dst.place != Place::Register || op.width != Width::Dword => return None,
        (M::Mov, Place::Register) => (to, op.src.register, 0),
        (M::Add, Place::Immediate) => (to, to, op.immediate),
        (M::Sub, Place::Immediate) => (to, to, op.immediate.wrapping_neg()),
        (M::Inc, _) => (to, to, 1),
        (M::Dec, _) => (to, to, u32::MAX),
        (M::Lea, _) if op.address.index == NO_REGISTER && op.address.mask == u32::MAX => {
            (to, op.address.base, op.address.displacement)
        }
        _ => return None,
    })
}

/// Gives windows to the `uses` of one straight path. Taking one from its tenants costs them a check,
/// so only a company of three does that.
fn assign(uses: &[Use], shares: &mut [[Option<Share>; 2]]) {
    let mut tenants: [Vec<&Use>; WINDOWS] = Default::default();
    for (index, first) in uses.iter().enumerate() {
        if shares[first.node][first.slot].is_some() {
            continue;
        }
        let unshared =
            uses[index..].iter().take(HORIZON).filter(|other| shares[other.node][other.slot].is_none());
        let (company, start, bytes) = company_of(first, unshared);
        tenants.iter_mut().for_each(|tenants| tenants.retain(|tenant| tenant.node >= first.node));
        // An instruction opens its windows before any access, so it cannot take one that it uses.
        let is_free = |window: &usize| tenants[*window].first().is_none_or(|tenant| tenant.node > first.node);
        let cheapest = (0..WINDOWS).filter(is_free).min_by_key(|&window| tenants[window].len());
        let Some(window) = cheapest.filter(|&window| company.len() > 1 + tenants[window].len().min(1)) else {
            continue;
        };
        for evicted in &tenants[window] {
            shares[evicted.node][evicted.slot] = None;
        }
        let mut opens = Some((bytes, company.iter().any(|member| member.writes)));
        for member in &company {
            let offset = member.offset.wrapping_sub(start);
            shares[member.node][member.slot] = Some(Share { window, offset, opens: opens.take() });
        }
        tenants[window] = company;
    }
}

/// Those of the `candidates` that fit in one window with `first`, with that window's offset and size.
fn company_of<'a>(first: &Use, candidates: impl Iterator<Item = &'a Use>) -> (Vec<&'a Use>, u32, u32) {
    let (mut company, mut low, mut high) = (Vec::new(), 0, 0);
    for other in candidates.filter(|other| other.origin == first.origin) {
        let distance = i64::from(other.offset.wrapping_sub(first.offset) as i32);
        let (with_low, with_high) = (distance.min(low), (distance + i64::from(other.bytes)).max(high));
        if with_high - with_low <= REACH.into() {
            (low, high) = (with_low, with_high);
            company.push(other);
        }
    }
    (company, first.offset.wrapping_add(low as u32), (high - low) as u32)
}
