//! Parses an instruction's prefixes and operands.

use std::cell::Cell;

use iced_x86::Register;

use crate::diagnostics::{Outcome, Problem};
use crate::expr::Expr;
use crate::keywords::Keyword;
use crate::lex::{Cursor, Token};
use crate::program::Body;
use crate::unit::Unit;
use crate::x86::{Instruction, MOST_OPERANDS, Memory, Operand, OperandKind, Prefix, Prefixes};

impl Unit<'_> {
    pub(super) fn instruction(&mut self, cursor: &mut Cursor) -> Outcome<Body> {
        let mut prefixes = Prefixes::default();
        let mut prefixed = false;
        self.mode.parsed_instruction = true;
        while self.prefix(cursor, &mut prefixes)? {
            prefixed = true;
        }
        let (token, mnemonic) = match (cursor.peek(), cursor.keyword(&self.names)) {
            (Some(token), Keyword::Mnemonic(mnemonic)) => (token, mnemonic),
            (Some(token), Keyword::None) if token.is_word() => {
                return Err(self.unknown_statement(token, None));
            }
            (_, Keyword::Data(size)) if prefixed => {
                let warning = Problem::warning("a prefix before data is ignored");
                self.note(warning.help("a label cannot have the name of a segment register or prefix"));
                return self.data(cursor, size);
            }
            (None, _) if prefixed => {
                return Ok(self.program.constant(&prefixes.bytes(self.mode.size).collect::<Vec<u8>>()));
            }
            _ => return Err(cursor.expected("an instruction", &self.names)),
        };
        cursor.advance();
        let mut operands = [Operand::default(); MOST_OPERANDS];
        let mut count = 0;
        let names_st = |token: Token| matches!(self.names.keyword(token.name), Keyword::Register(register) if register.is_st());
        let to_register = cursor.ahead(1).is_some_and(names_st) && cursor.eat_word("to", &self.names);
        while !cursor.at_end() && (count == 0 || cursor.eat(b',')) && !cursor.at_end() {
            let too_many = || Problem::error("no instruction has this many operands").at(cursor.position());
            let operand = operands.get_mut(count).ok_or_else(too_many)?;
            *operand = self.operand(cursor, &mut prefixes)?;
            count += 1;
        }
        // `fadd to st1` is `fadd st1, st0`.
        if to_register && count == 1 {
            (operands[1].kind, count) = (OperandKind::Register(Register::ST0), 2);
        }
        // NASM reads `lea eax, 5` as if it had brackets.
        if let OperandKind::Immediate(expr) = operands[1].kind
            && count == 2
            && mnemonic.name() == "lea"
        {
            operands[1].kind = OperandKind::Memory(Memory { expr, ..Memory::default() });
        }
        Ok(Body::Instruction(Box::new(Instruction {
            mnemonic,
            position: token.position,
            prefixes,
            operands,
            operand_count: count as u8,
            mode: self.mode.size,
            before_386: self.mode.before_386,
            jump_lengths: Cell::default(),
        })))
    }

    /// Takes a prefix, or a segment register with or without its colon.
    fn prefix(&mut self, cursor: &mut Cursor, prefixes: &mut Prefixes) -> Outcome<bool> {
        let prefix = match cursor.keyword(&self.names) {
            Keyword::Prefix(prefix) => prefix,
            Keyword::Register(register) if register.is_segment_register() => Prefix::Segment(register),
            _ => return Ok(false),
        };
        if !prefixes.add(prefix) {
            return Err(Problem::error("this prefix contradicts an earlier one").at(cursor.position()));
        }
        cursor.advance();
        cursor.eat(b':');
        Ok(true)
    }

    fn segment_override(&mut self, cursor: &mut Cursor, prefixes: &mut Prefixes) -> Outcome<bool> {
        let is_segment = matches!(cursor.keyword(&self.names), Keyword::Register(register) if register.is_segment_register());
        Ok(is_segment && cursor.sees(1, b':') && self.prefix(cursor, prefixes)?)
    }

    fn operand(&mut self, cursor: &mut Cursor, prefixes: &mut Prefixes) -> Outcome<Operand> {
        let mut operand = Operand { position: cursor.position().unwrap_or_default(), ..Operand::default() };
        if let Keyword::Register(register) = cursor.keyword(&self.names)
            && (cursor.sees(1, b',') || cursor.ahead(1).is_none())
        {
            cursor.advance();
            return Ok(Operand { kind: OperandKind::Register(register), ..operand });
        }
        self.qualifiers(cursor, &mut operand);
        let overridden = self.segment_override(cursor, prefixes)?;
        if cursor.sees(0, b'[') {
            return Ok(Operand { kind: self.memory(cursor, prefixes, None)?, ..operand });
        }
        let expr = self.expression(cursor)?;
        operand.kind = if cursor.sees(0, b'[') {
            self.memory(cursor, prefixes, Some(expr))?
        } else if overridden {
            return Err(cursor.expected("an address in [brackets]", &self.names));
        } else if cursor.eat(b':') {
            self.qualifiers(cursor, &mut operand);
            OperandKind::Far(expr, self.expression(cursor)?)
        } else {
            self.register_of(expr).map_or(OperandKind::Immediate(expr), OperandKind::Register)
        };
        Ok(operand)
    }

    fn qualifiers(&mut self, cursor: &mut Cursor, operand: &mut Operand) {
        loop {
            match cursor.keyword(&self.names) {
                Keyword::Size(size) if operand.size == 0 => operand.size = size,
                Keyword::Size(_) => {}
                Keyword::Strict => operand.strict = true,
                Keyword::Distance(distance) => operand.distance = Some(distance),
                _ => return,
            }
            cursor.advance();
        }
    }

    /// Parses `[...]`, to which the `outside` of `table[ebx]` is added.
    fn memory(
        &mut self,
        cursor: &mut Cursor,
        prefixes: &mut Prefixes,
        outside: Option<Expr>,
    ) -> Outcome<OperandKind> {
        cursor.advance();
        let mut memory = Memory::default();
        loop {
            match cursor.keyword(&self.names) {
                Keyword::Size(size @ (1 | 2 | 4)) => memory.displacement_size = size,
                Keyword::NoSplit => memory.no_split = true,
                Keyword::Prefix(prefix @ Prefix::AddressSize(_)) => drop(prefixes.add(prefix)),
                _ if self.segment_override(cursor, prefixes)? => continue,
                _ if cursor.ahead(1).is_some_and(|next| next.is_word())
                    && (cursor.eat_word("rel", &self.names) || cursor.eat_word("abs", &self.names)) =>
                {
                    continue;
                }
                _ => break,
            }
            cursor.advance();
        }
        let inside = self.expression(cursor)?;
        cursor.expect(b']', &self.names)?;
        memory.expr = outside.map_or(inside, |outside| self.sum(outside, inside));
        Ok(OperandKind::Memory(memory))
    }
}
