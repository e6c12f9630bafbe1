//! Turns statements into bytes, or just counts them.

use crate::diagnostics::{Outcome, Problem};
use crate::expr::{Base, Expr, Field};
use crate::keywords::size_word;
use crate::limits::{self, OUTPUT_BYTES};
use crate::program::{Action, Body, Origin, Statement};
use crate::unit::Unit;

/// A field that can be filled only when the sections have their addresses.
#[derive(Clone, Copy)]
pub(crate) struct Relocation {
    pub offset: u32,
    pub size: u8,
    pub field: Field,
    pub origin: Origin,
}

#[derive(Default)]
pub(crate) struct Contents {
    pub bytes: Vec<u8>,
    pub relocations: Vec<Relocation>,
}

/// Where a statement's output goes.
pub(crate) struct Sink<'a> {
    /// None when only the size is wanted.
    contents: Option<&'a mut Contents>,
    start: i64,
    size: u64,
    pub size_varies: bool,
    /// Whether the bytes depend on where they are, as those of a jump do.
    pub position_dependent: bool,
    /// Whether there was more than reserved space.
    initialised: bool,
}

impl<'a> Sink<'a> {
    pub fn measuring(start: i64) -> Self {
        Self {
            contents: None,
            start,
            size: 0,
            size_varies: false,
            position_dependent: false,
            initialised: false,
        }
    }

    pub fn writing(start: i64, contents: &'a mut Contents) -> Self {
        Self { contents: Some(contents), ..Self::measuring(start) }
    }

    pub fn is_measuring(&self) -> bool {
        self.contents.is_none()
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// The offset of the next byte in its section.
    pub fn offset(&self) -> i64 {
        self.start.wrapping_add(self.size as i64)
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.initialised = true;
        self.size += bytes.len() as u64;
        if let Some(contents) = &mut self.contents {
            contents.bytes.extend_from_slice(bytes);
        }
    }

    pub fn skip(&mut self, size: u8) {
        self.size += u64::from(size);
        if let Some(contents) = &mut self.contents {
            contents.bytes.resize(contents.bytes.len() + usize::from(size), 0);
        }
    }

    fn relocation_count(&self) -> usize {
        self.contents.as_ref().map_or(0, |contents| contents.relocations.len())
    }

    /// Repeats the last `size` bytes until there are `count` copies.
    fn replicate(&mut self, size: u64, count: u64) {
        self.size += size * (count - 1);
        if let Some(Contents { bytes, .. }) = &mut self.contents {
            let start = bytes.len() - size as usize;
            let end = start + (size * count) as usize;
            while bytes.len() < end {
                bytes.extend_from_within(start..bytes.len().min(start + end - bytes.len()));
            }
        }
    }
}

impl Unit<'_> {
    /// The last pass: fills `self.contents`, and reports what is still wrong.
    pub fn emit_sections(&mut self) -> Outcome<()> {
        let mut statements = std::mem::take(&mut self.program.statements);
        let mut contents: Vec<Contents> = self.sections.iter().map(|_| Contents::default()).collect();
        self.begin_pass();
        self.layout.last = true;
        let mut room = OUTPUT_BYTES;
        let result = statements.iter_mut().try_for_each(|statement| {
            self.origin = statement.origin;
            if let Err(problem) = self.emit(statement, &mut contents, &mut room) {
                self.recover(problem)?;
            }
            statement.size_varies = false;
            self.place(statement)
        });
        (self.program.statements, self.contents) = (statements, contents);
        result
    }

    fn emit(&mut self, statement: &Statement, contents: &mut [Contents], room: &mut u64) -> Outcome<()> {
        let Action::Output(body) = &statement.action else { return Ok(()) };
        let start = self.layout.here.offset;
        let section = self.layout.section.map(usize::from).filter(|&id| !self.sections[id].uninitialised);
        // A statement that failed has no size. Measuring it again finds its error without writing anything.
        let Some(section) = section.filter(|_| statement.size > 0) else {
            let mut sink = Sink::measuring(start);
            self.produce(body, &mut sink)?;
            return if sink.initialised && sink.size > 0 { self.misplaced_data() } else { Ok(()) };
        };
        *room = room.checked_sub(u64::from(statement.size)).ok_or_else(limits::output_too_large)?;
        let result = self.produce(body, &mut Sink::writing(start, &mut contents[section]));
        let (bytes, end) = (&mut contents[section].bytes, start as usize + statement.size as usize);
        let as_measured = bytes.len() == end;
        bytes.resize(end, 0);
        result?;
        if as_measured { Ok(()) } else { Err(Problem::error("the size of this line never settles")) }
    }

    fn misplaced_data(&mut self) -> Outcome<()> {
        let Some(section) = self.layout.section else {
            return Err(Problem::error("`struc` and `absolute` hold no code or data")
                .help("reserve room with `resb`, `resw` or `resd`"));
        };
        let name = &self.sections[usize::from(section)].name;
        let warning =
            Problem::warning(format!("`{name}` holds no code or data, so these bytes will be zero"));
        self.recover(warning.help("move the line to `.data` or `.text`, or reserve room with `resb`"))
    }

    pub fn produce(&mut self, body: &Body, sink: &mut Sink) -> Outcome<()> {
        match body {
            Body::Bytes(range) => sink.write(&self.program.bytes[range.start as usize..range.end as usize]),
            Body::Space(size) => sink.skip(*size),
            Body::Value(_, size) if sink.is_measuring() && !self.layout.last => sink.skip(*size),
            Body::Value(expr, size) => {
                let value = self.evaluate(*expr)?;
                let field = self.field_of(&value, *expr)?;
                self.write_field(field, *size, sink);
            }
            Body::Instruction(instruction) => self.produce_instruction(instruction, sink)?,
            Body::Repeat(count, body) => self.repeat(*count, body, sink)?,
            Body::List(items) => {
                self.budget.spend(items.len())?;
                items.iter().try_for_each(|item| self.produce(item, sink))?;
            }
        }
        Ok(())
    }

    fn repeat(&mut self, count_expr: Expr, body: &Body, sink: &mut Sink) -> Outcome<()> {
        let value = self.evaluate(count_expr)?;
        sink.size_varies |= !value.firm;
        let count = self.number_of(&value, count_expr)?;
        let count = u64::try_from(count).map_err(|_| self.negative_count(count, count_expr))?;
        for done in 0..count {
            let (size_before, relocations_before) = (sink.size, sink.relocation_count());
            self.produce(body, sink)?;
            let (size, left) = (sink.size - size_before, count - done);
            if size.saturating_mul(left).saturating_add(size_before) > u64::from(u32::MAX) {
                let problem =
                    Problem::error(format!("{count} repetitions pass the limit of 4 GiB for a section"));
                return Err(problem.at(self.position_of(count_expr)));
            }
            if !sink.position_dependent && sink.relocation_count() == relocations_before {
                sink.replicate(size, left);
                break;
            }
            self.budget.spend(limits::LINE_WORK)?;
        }
        Ok(())
    }

    #[cold]
    fn negative_count(&self, count: i64, expr: Expr) -> Problem {
        let problem = Problem::error(format!("this count is negative: {count}")).at(self.position_of(expr));
        if !self.mentions_here(expr) {
            return problem;
        }
        let excess = if count == -1 { "1 byte".into() } else { format!("{} bytes", count.unsigned_abs()) };
        problem.help(format!("what comes before it is {excess} too long; shorten it"))
    }

    pub fn write_field(&mut self, field: Field, size: u8, sink: &mut Sink) {
        let offset = sink.offset() as u32;
        let mut value = field.target.offset;
        if let Some(contents) = &mut sink.contents {
            if field.is_number() {
                self.check_fit(value, size);
            } else {
                self.budget.charge_memory(size_of::<Relocation>());
                contents.relocations.push(Relocation { offset, size, field, origin: self.origin });
                value = 0;
            }
        }
        sink.write(&i128::from(value).to_le_bytes()[..usize::from(size)]);
    }

    /// Warns, as NASM does, when neither `value` nor its complement fits in `size` bytes.
    pub fn check_fit(&mut self, value: i64, size: u8) {
        if size < 8 && !matches!(value >> (8 * size), 0 | -1) {
            let kept = value & ((1 << (8 * size)) - 1);
            let message = format!("{value} does not fit in a {}, and becomes {kept}", size_word(size));
            self.note(Problem::warning(message));
        }
    }
}

impl Relocation {
    /// What to store, given where each base is and where the field's own section is.
    pub fn resolve(&self, base_address: impl FnOnce(Base) -> u64, own_section: u64) -> i64 {
        let address =
            self.field.target.offset.wrapping_add(self.field.target.base.map_or(0, base_address) as i64);
        if self.field.relative { address.wrapping_sub(own_section as i64) } else { address }
    }

    pub fn store(&self, value: i64, section: &mut [u8]) {
        let size = usize::from(self.size);
        section[self.offset as usize..][..size].copy_from_slice(&i128::from(value).to_le_bytes()[..size]);
    }
}
