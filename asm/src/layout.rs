//! Gives every label its address.
//!
//! The length of a jump depends on addresses, and addresses on lengths, so passes repeat until nothing
//! moves. More than one answer may be consistent, and NASM's depends on how it gets there: it first hopes
//! that each forward jump is short, then judges it by where the target was in the pass before. The early
//! passes here do exactly that. But it mends only a few dozen jumps a pass, which takes quadratic time, so
//! later passes also allow for how far the jump itself has moved since that pass.

use crate::diagnostics::{Outcome, Problem};
use crate::emit::Sink;
use crate::expr::{Base, Expr, Target};
use crate::limits::{self, Budget};
use crate::names::Name;
use crate::program::{Action, Body, Origin, SectionId, Statement};
use crate::unit::Unit;

/// NASM's own method is kept until this many statements were visited, within these numbers of passes.
const FAITHFUL_VISITS: usize = 1_000_000;
const FAITHFUL_PASSES: std::ops::RangeInclusive<usize> = 4..=1000;

pub(crate) struct Symbol {
    pub name: Name,
    pub value: Target,
    /// The pass that last defined it; 0 if none did.
    pub pass: u32,
    /// Whether its value is the same in every pass.
    pub firm: bool,
    pub is_label: bool,
    /// Whether its `equ` leads, as far as is known, only to other such symbols.
    pub circular: bool,
    pub defined_at: Option<Origin>,
    pub linkage: Linkage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Linkage {
    Local,
    Global,
    Weak,
    Extern,
    Common { size: u32, align: u32 },
}

#[derive(Default)]
pub(crate) struct Symbols {
    /// By name: one more than an index into `all`, or 0.
    slots: Vec<u32>,
    pub all: Vec<Symbol>,
}

impl Symbols {
    pub fn get(&self, name: Name) -> Option<&Symbol> {
        let slot = self.slots.get(name.index())?.checked_sub(1)?;
        Some(&self.all[slot as usize])
    }

    pub fn entry(&mut self, name: Name) -> &mut Symbol {
        if self.slots.len() <= name.index() {
            self.slots.resize(name.index() + 1, 0);
        }
        if self.slots[name.index()] == 0 {
            let (value, linkage) = (Target::default(), Linkage::Local);
            self.all.push(Symbol {
                name,
                value,
                pass: 0,
                firm: false,
                is_label: false,
                circular: false,
                defined_at: None,
                linkage,
            });
            self.slots[name.index()] = self.all.len() as u32;
        }
        &mut self.all[self.slots[name.index()] as usize - 1]
    }

    /// Prepares to read the source again. Values stay, as guesses for forward references.
    pub fn forget_declarations(&mut self) {
        for symbol in &mut self.all {
            (symbol.firm, symbol.defined_at, symbol.linkage) = (false, None, Linkage::Local);
        }
    }
}

#[derive(Default)]
pub(crate) struct Layout {
    pub pass: u32,
    /// The value of `$`.
    pub here: Target,
    /// The section being filled; none after `absolute`.
    pub section: Option<SectionId>,
    /// Whether `here` is a plain number that is the same in every pass, as in a `struc`.
    pub firm: bool,
    /// How far labels that this pass has not reached are expected to move.
    pub drift: i64,
    /// Whether this is the pass in which the source is read.
    pub reading: bool,
    /// Whether addresses have settled, so that whatever is wrong now is an error.
    pub last: bool,
    /// The first statement that changed in this pass.
    changed: Option<Origin>,
}

impl Unit<'_> {
    pub fn begin_pass(&mut self) {
        self.sections.iter_mut().for_each(|section| section.size = 0);
        self.layout = Layout { pass: self.layout.pass + 1, ..Layout::default() };
        self.enter_section(0);
    }

    pub fn enter_section(&mut self, section: SectionId) {
        let offset = self.sections[usize::from(section)].size as i64;
        self.layout.here = Target { base: Some(Base::Section(section)), offset };
        (self.layout.section, self.layout.firm) = (Some(section), false);
    }

    /// Adds a statement to the program, and takes it through the first pass.
    pub fn push(&mut self, action: Action) -> Outcome<()> {
        if self.program.statements.len() >= limits::STATEMENTS {
            return Err(Problem::fatal(format!(
                "the program has more than {} statements",
                limits::STATEMENTS
            )));
        }
        self.budget.charge_memory(size_of::<Statement>());
        let bits = std::mem::take(&mut self.mode.parsed_instruction).then_some(8 * self.mode.size);
        let mut statement =
            Statement { action, origin: self.origin, offset: 0, size: 0, size_varies: true, bits };
        self.place(&mut statement)?;
        self.program.statements.push(statement);
        Ok(())
    }

    /// Repeats passes until nothing moves. Tells whether all that was assumed while reading still holds.
    pub fn settle(&mut self) -> Outcome<bool> {
        let mut statements = std::mem::take(&mut self.program.statements);
        let result = self.repeat_passes(&mut statements);
        self.program.statements = statements;
        result
    }

    fn repeat_passes(&mut self, statements: &mut [Statement]) -> Outcome<bool> {
        let affordable = FAITHFUL_VISITS / statements.len().max(1);
        let faithful = affordable.clamp(*FAITHFUL_PASSES.start(), *FAITHFUL_PASSES.end()) as u32;
        for pass in 0..limits::PASSES {
            self.budget.spend(statements.len())?;
            let broken = self.pass(statements, pass >= faithful)?;
            self.origin = self.layout.changed.or(broken).unwrap_or(self.origin);
            if self.layout.changed.is_none() {
                return Ok(broken.is_none());
            }
        }
        Err(Problem::fatal("this depends on an address that it moves, so it never settles")
            .help("define its operands before this line, or fix the size with `near` or `strict`"))
    }

    /// Returns the first assumption that does not hold.
    fn pass(&mut self, statements: &mut [Statement], allow_for_drift: bool) -> Outcome<Option<Origin>> {
        self.begin_pass();
        let mut broken = None;
        for statement in statements {
            self.origin = statement.origin;
            if allow_for_drift {
                self.layout.drift = self.layout.here.offset - i64::from(statement.offset);
            }
            if let Action::Assume(expr, assumed) = statement.action
                && tolerate(self.evaluate(expr), &mut self.budget)?
                    .is_some_and(|value| value.constant != assumed)
            {
                broken = broken.or(Some(statement.origin));
            }
            self.place(statement)?;
        }
        Ok(broken)
    }

    /// Takes one statement through a pass. Ordinary errors wait for the last pass, when values are final.
    #[inline]
    pub fn place(&mut self, statement: &mut Statement) -> Outcome<()> {
        statement.offset = self.layout.here.offset as u32;
        match statement.action {
            Action::Output(ref body) => {
                if statement.size_varies {
                    let (size, varies) = self.measure(body)?;
                    self.mark_if(size != statement.size);
                    (statement.size, statement.size_varies) = (size, varies);
                    self.layout.firm &= !varies;
                }
                return self.advance(statement.size);
            }
            Action::Label(name, _) => self.define(name, self.layout.here, self.layout.firm),
            Action::Equ(name, expr) => {
                let (value, firm) = self.address_or_zero(expr)?;
                self.define(name, value, firm);
                self.check_circle(name, expr)?;
            }
            Action::Section(section) => self.enter_section(section),
            Action::Absolute(expr) => {
                (self.layout.here, self.layout.firm) = self.address_or_zero(expr)?;
                self.layout.section = None;
            }
            Action::Assume(..) => {}
        }
        statement.size_varies = false;
        Ok(())
    }

    fn measure(&mut self, body: &Body) -> Outcome<(u32, bool)> {
        if let Body::Bytes(range) = body {
            return Ok((range.len() as u32, false));
        }
        let mut sink = Sink::measuring(self.layout.here.offset);
        Ok(match tolerate(self.produce(body, &mut sink), &mut self.budget)? {
            Some(()) => (sink.size() as u32, sink.size_varies),
            None => (0, true),
        })
    }

    /// The value of `expr` and whether it is firm. As in NASM, what is not known yet counts as 0.
    fn address_or_zero(&mut self, expr: Expr) -> Outcome<(Target, bool)> {
        self.budget.charge(limits::LINE_WORK);
        let address = self.evaluate(expr).and_then(|value| Ok((self.address_of(&value, expr)?, value.firm)));
        if self.layout.last
            && let Err(problem) = address
        {
            return self.recover(problem).map(|()| Default::default());
        }
        Ok(tolerate(address, &mut self.budget)?.unwrap_or_default())
    }

    fn define(&mut self, name: Name, value: Target, firm: bool) {
        let symbol = self.symbols.entry(name);
        let moved = symbol.value != value;
        (symbol.value, symbol.pass) = (value, self.layout.pass);
        symbol.firm = firm;
        self.mark_if(moved);
    }

    /// `a equ b` and `b equ a` would settle on 0. A forward reference is suspect until a pass clears it.
    fn check_circle(&mut self, name: Name, expr: Expr) -> Outcome<()> {
        let suspect = |name| {
            self.symbols
                .get(name)
                .filter(|symbol| symbol.pass != 0)
                .map_or(self.layout.reading, |symbol| symbol.circular)
        };
        let circular = self.symbols_in(expr).any(suspect);
        let before = std::mem::replace(&mut self.symbols.entry(name).circular, circular);
        self.mark_if(before != circular);
        if circular && self.layout.last {
            return self.recover(Problem::error(format!(
                "`{}` is defined in terms of itself",
                self.names.show(name)
            )));
        }
        Ok(())
    }

    fn mark_if(&mut self, changed: bool) {
        if changed && self.layout.changed.is_none() {
            self.layout.changed = Some(self.origin);
        }
    }

    fn advance(&mut self, size: u32) -> Outcome<()> {
        self.layout.here.offset = self.layout.here.offset.wrapping_add(i64::from(size));
        if let Some(section) = self.layout.section {
            if self.layout.here.offset > i64::from(u32::MAX) {
                return Err(Problem::fatal("this section passes the limit of 4 GiB"));
            }
            self.sections[usize::from(section)].size = self.layout.here.offset as u64;
        }
        Ok(())
    }
}

/// Passes over an error unless it is fatal.
fn tolerate<T>(outcome: Outcome<T>, budget: &mut Budget) -> Outcome<Option<T>> {
    match outcome {
        Err(problem) if problem.is_fatal() => Err(problem),
        Err(_) => budget.spend(5 * limits::PROBLEM_WORK).map(|()| None),
        Ok(value) => Ok(Some(value)),
    }
}
