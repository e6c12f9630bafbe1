//! Parses expressions by precedence climbing.

use super::{Binary, Expr, Node, Operation, Unary};
use crate::diagnostics::{Outcome, Problem};
use crate::keywords::Keyword;
use crate::lex::{Cursor, Token, TokenKind, float, literal};
use crate::limits::{self, NESTING};
use crate::unit::Unit;

/// The operator that `text` spells, and how tightly it binds.
fn binary_operator(text: &[u8]) -> Option<(Binary, u8)> {
    Some(match text {
        b"||" => (Binary::LogicalOr, 1),
        b"^^" => (Binary::LogicalXor, 2),
        b"&&" => (Binary::LogicalAnd, 3),
        b"=" | b"==" => (Binary::Equal, 4),
        b"!=" | b"<>" => (Binary::NotEqual, 4),
        b"<" => (Binary::Less, 4),
        b"<=" => (Binary::LessOrEqual, 4),
        b">" => (Binary::Greater, 4),
        b">=" => (Binary::GreaterOrEqual, 4),
        b"<=>" => (Binary::Compare, 4),
        b"|" => (Binary::Or, 5),
        b"^" => (Binary::Xor, 6),
        b"&" => (Binary::And, 7),
        b"<<" | b"<<<" => (Binary::ShiftLeft, 8),
        b">>" => (Binary::ShiftRight, 8),
        b">>>" => (Binary::SignedShiftRight, 8),
        b"+" => (Binary::Add, 9),
        b"-" => (Binary::Subtract, 9),
        b"*" => (Binary::Multiply, 10),
        b"/" => (Binary::Divide, 10),
        b"//" => (Binary::SignedDivide, 10),
        b"%" => (Binary::Remainder, 10),
        b"%%" => (Binary::SignedRemainder, 10),
        _ => return None,
    })
}

impl Unit<'_> {
    pub fn expression(&mut self, cursor: &mut Cursor) -> Outcome<Expr> {
        let start = self.program.nodes.len() as u32;
        self.conditional(cursor, 0)?;
        if cursor.eat_word("wrt", &self.names)
            && !["..plt", "..sym"].iter().any(|kind| cursor.eat_word(kind, &self.names))
        {
            let problem = Problem::error(
                "`wrt` is for shared libraries and segmented programs, which are not supported",
            );
            return Err(problem.at(cursor.position()).help("use the label alone"));
        }
        Ok(Expr { start, end: self.program.nodes.len() as u32 })
    }

    /// The sum of the two expressions parsed last, as in `table[ebx]`.
    pub fn sum(&mut self, first: Expr, second: Expr) -> Expr {
        let position = self.position_of(second).unwrap_or(self.origin.position);
        self.program.nodes.push(Node { operation: Operation::Binary(Binary::Add), position });
        Expr { start: first.start, end: self.program.nodes.len() as u32 }
    }

    /// Takes a floating-point constant with its sign, if one comes next, as a float of `size` bytes.
    pub fn float(&mut self, cursor: &mut Cursor, size: u8) -> Outcome<Option<u128>> {
        let mut ahead = *cursor;
        let negative = ahead.eat(b'-');
        if !negative {
            ahead.eat(b'+');
        }
        let is_float = |token: &Token| {
            token.kind == TokenKind::Float
                || (token.is_word() && float::is_special(self.names.lower_text(token.name)))
        };
        let Some(token) = ahead.take_if(is_float) else { return Ok(None) };
        *cursor = ahead;
        let text = self.names.text(token.name);
        // Only a long exponent makes the numbers in the conversion large.
        let long_exponent = text.iter().rev().take_while(|byte| matches!(byte, b'0'..=b'9' | b'_')).count()
            > 2
            && text.iter().any(|byte| byte.eq_ignore_ascii_case(&b'e'));
        self.budget.spend(if long_exponent { 100_000 } else { 10 * text.len() + 100 })?;
        float::encode(text, negative, size).map(Some).map_err(|problem| problem.at(token.position))
    }

    /// The bytes of a string token.
    pub fn string(&mut self, token: Token) -> Outcome<Vec<u8>> {
        let text = self.names.text(token.name);
        self.budget.spend(text.len())?;
        literal::unquote(text).map_err(|problem| problem.at(token.position))
    }

    fn node(&mut self, operation: Operation, token: Token) {
        self.program.nodes.push(Node { operation, position: token.position });
    }

    fn conditional(&mut self, cursor: &mut Cursor, depth: usize) -> Outcome<()> {
        self.binary(cursor, 0, depth)?;
        if let Some(question) = cursor.take_if(|token| token.is(b'?')) {
            self.conditional(cursor, depth + 1)?;
            cursor.expect(b':', &self.names)?;
            self.conditional(cursor, depth + 1)?;
            self.node(Operation::Choose, question);
        }
        Ok(())
    }

    fn binary(&mut self, cursor: &mut Cursor, looser_than: u8, depth: usize) -> Outcome<()> {
        self.unary(cursor, depth)?;
        while let Some(token) = cursor.peek().filter(|token| token.kind == TokenKind::Punctuation)
            && let Some((operator, binding)) = binary_operator(self.names.text(token.name))
            && binding > looser_than
        {
            cursor.advance();
            self.binary(cursor, binding, depth + 1)?;
            self.node(Operation::Binary(operator), token);
        }
        Ok(())
    }

    fn unary(&mut self, cursor: &mut Cursor, depth: usize) -> Outcome<()> {
        if depth > 2 * NESTING {
            return Err(limits::too_deep("expressions").at(cursor.position()));
        }
        let before = *cursor;
        let Some(token) = cursor.take_if(|_| true) else {
            return Err(cursor.expected("a value", &self.names));
        };
        let operation = match (token.kind, self.names.text(token.name)) {
            (TokenKind::Word, _) => self.word(token, cursor, depth)?,
            (TokenKind::Integer, _) => Operation::Number(self.integer(token)?),
            (TokenKind::Quoted, _) => Operation::Number(self.characters(token)?),
            (TokenKind::Float, _) => {
                let help = format!(
                    "for its bits write `__float32__({})`, or store it with `dd`",
                    self.names.show(token.name)
                );
                return Err(Problem::error("expressions hold only integers").at(token.position).help(help));
            }
            (_, b"$") => Operation::Here,
            (_, b"$$") => Operation::SectionStart,
            (_, b"+") => return self.unary(cursor, depth + 1),
            (_, b"-") => self.unary(cursor, depth + 1).map(|()| Operation::Unary(Unary::Negate))?,
            (_, b"~") => self.unary(cursor, depth + 1).map(|()| Operation::Unary(Unary::Complement))?,
            (_, b"!") => self.unary(cursor, depth + 1).map(|()| Operation::Unary(Unary::Not))?,
            (_, b"(") => {
                self.conditional(cursor, depth + 1)?;
                return cursor.expect(b')', &self.names);
            }
            _ => return Err(before.expected("a value", &self.names)),
        };
        self.node(operation, token);
        Ok(())
    }

    fn word(&mut self, token: Token, cursor: &mut Cursor, depth: usize) -> Outcome<Operation> {
        Ok(match self.names.keyword(token.name) {
            Keyword::Register(register) => Operation::Register(register),
            Keyword::LongRegister => {
                let message = format!("`{}` is a 64-bit register", self.names.show(token.name));
                return Err(Problem::error(message).at(token.position).help(crate::diagnostics::LONG_MODE));
            }
            Keyword::Log2(round_up) => {
                self.unary(cursor, depth + 1)?;
                Operation::Unary(Unary::Log2 { round_up })
            }
            Keyword::FloatBits(size, half) => {
                cursor.expect(b'(', &self.names)?;
                let bits = self.float(cursor, size)?;
                let bits = bits.ok_or_else(|| cursor.expected("a floating-point number", &self.names))?;
                cursor.expect(b')', &self.names)?;
                Operation::Number((bits >> (64 * half)) as i64)
            }
            _ => Operation::Symbol(self.symbol_name(token)),
        })
    }

    fn integer(&mut self, token: Token) -> Outcome<i64> {
        let text = self.names.text(token.name);
        self.budget.charge(text.len() / 2);
        let (value, overflowed) = literal::integer(text).map_err(|problem| problem.at(token.position))?;
        if overflowed {
            self.note(Problem::warning("this number does not fit in 64 bits").at(token.position));
        }
        Ok(value)
    }

    /// A string as a number: its first character is the lowest byte, and NASM keeps four.
    fn characters(&mut self, token: Token) -> Outcome<i64> {
        let bytes = self.string(token)?;
        if bytes.len() > 4 {
            let warning = Problem::warning("this string is too long to be a number").at(token.position);
            self.note(warning.help("store it with `db`, and use its label here"));
        }
        Ok(bytes.iter().take(4).rev().fold(0, |value, &byte| value << 8 | i64::from(byte)))
    }
}
