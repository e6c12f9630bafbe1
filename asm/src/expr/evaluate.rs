//! Evaluates expressions with 64-bit arithmetic that wraps, as NASM's does.

use super::{Base, Binary, Expr, Field, Hint, Node, Operation, Target, Unary, Value};
use crate::diagnostics::{Outcome, Problem};
use crate::lex::Cursor;
use crate::names::Name;
use crate::program::Action;
use crate::unit::Unit;

impl Unit<'_> {
    pub fn evaluate(&mut self, expr: Expr) -> Outcome<Value> {
        if let [node] = *self.nodes_of(expr) {
            return self.leaf(node, &mut Hint::None);
        }
        self.budget.spend(2 * (expr.end - expr.start) as usize)?;
        self.stack.clear();
        let mut hint = Hint::None;
        for index in expr.start..expr.end {
            let node = self.program.nodes[index as usize];
            let value = match node.operation {
                Operation::Unary(operator) => unary(operator, self.pop()),
                Operation::Binary(operator) => {
                    let right = self.pop();
                    binary(operator, self.pop(), right, &mut hint)
                }
                Operation::Choose => {
                    let (otherwise, then) = (self.pop(), self.pop());
                    choose(self.pop(), then, otherwise)
                }
                _ => self.leaf(node, &mut hint),
            };
            self.stack.push(value.map_err(|problem| problem.at(node.position))?);
        }
        let mut value = self.pop();
        value.hint = hint;
        Ok(value)
    }

    /// Parses and evaluates a number that is needed now, so that later lines cannot help.
    pub fn constant(&mut self, cursor: &mut Cursor) -> Outcome<i64> {
        let expr = self.expression(cursor)?;
        for node in self.nodes_of(expr) {
            if let Operation::Symbol(name) = node.operation
                && self.symbols.get(name).is_none_or(|symbol| symbol.pass != self.layout.pass)
            {
                let message = format!("`{}` must be defined before this line", self.names.show(name));
                let help = "move its `equ` or `%define` up; `%ifdef` tests whether a macro is defined";
                return Err(Problem::error(message).at(node.position).help(help));
            }
        }
        let value = self.evaluate(expr)?;
        let number = self.number_of(&value, expr)?;
        if value.firm {
            self.program.nodes.truncate(expr.start as usize);
        } else {
            self.budget.charge_memory(size_of_val(self.nodes_of(expr)));
            self.push(Action::Assume(expr, number))?;
        }
        Ok(number)
    }

    pub fn number_of(&self, value: &Value, expr: Expr) -> Outcome<i64> {
        if value.is_unknown() {
            return Ok(0);
        }
        plain(value).map_err(|problem| problem.at(self.position_of(expr)))
    }

    /// `value` as a number or an address.
    pub fn address_of(&self, value: &Value, expr: Expr) -> Outcome<Target> {
        let field = self.field_of(value, expr)?;
        if field.relative { Err(self.not_an_address(expr)) } else { Ok(field.target) }
    }

    /// `value` as something that can be stored.
    pub fn field_of(&self, value: &Value, expr: Expr) -> Outcome<Field> {
        if value.terms().iter().any(|term| matches!(term.0, Base::Register(_))) {
            return Err(Problem::error("a register's value is not known until the program runs")
                .at(self.position_of(expr))
                .help(
                    "compute with instructions such as `add` and `lea`; a memory operand goes in [brackets]",
                ));
        }
        self.displacement_of(value, expr)
    }

    /// What is left of `value` without its registers.
    pub fn displacement_of(&self, value: &Value, expr: Expr) -> Outcome<Field> {
        if value.is_unknown() {
            return Ok(Field::default());
        }
        let mut field = Field::number(value.constant);
        for &(base, factor) in value.terms() {
            match (base, factor) {
                (Base::Register(_), _) => {}
                (_, 1) if field.target.base.is_none() => field.target.base = Some(base),
                (Base::Section(section), -1) if self.layout.section == Some(section) => field.relative = true,
                _ => return Err(self.not_an_address(expr)),
            }
        }
        Ok(field)
    }

    #[cold]
    fn not_an_address(&self, expr: Expr) -> Problem {
        Problem::error("this is neither a number nor one label plus a number")
            .at(self.position_of(expr))
            .help("labels can be subtracted only within one section, and never added or multiplied")
    }

    /// The parser puts operands before their operator, so the stack is never empty here.
    fn pop(&mut self) -> Value {
        self.stack.pop().unwrap_or_else(Value::unknown)
    }

    #[inline]
    fn leaf(&mut self, node: Node, hint: &mut Hint) -> Outcome<Value> {
        Ok(match node.operation {
            Operation::Number(number) => Value::number(number),
            Operation::Symbol(name) => match self.symbol_value(name) {
                Some(value) => value,
                None if self.layout.last => return Err(self.undefined(name).at(node.position)),
                None => Value::unknown(),
            },
            Operation::Register(register) => {
                if *hint == Hint::None {
                    *hint = Hint::Base(register);
                }
                let register = Target { base: Some(Base::Register(register)), offset: 0 };
                let mut value = Value::of(register, true);
                value.has_constant = false;
                value
            }
            Operation::SectionStart => Value::of(Target { offset: 0, ..self.layout.here }, self.layout.firm),
            _ => Value::of(self.layout.here, self.layout.firm),
        })
    }

    fn symbol_value(&self, name: Name) -> Option<Value> {
        let symbol = self.symbols.get(name).filter(|symbol| symbol.pass != 0)?;
        let mut value = Value::of(symbol.value, symbol.firm);
        value.firm_terms = symbol.firm || (symbol.is_label && symbol.defined_at.is_some());
        if symbol.pass != self.layout.pass
            && symbol.value.base.is_some()
            && symbol.value.base == self.layout.here.base
        {
            value.constant = value.constant.wrapping_add(self.layout.drift);
        }
        Some(value)
    }
}

fn plain(value: &Value) -> Outcome<i64> {
    match value.terms().first() {
        None => Ok(value.constant),
        Some((Base::Register(_), _)) => Err(Problem::error("this needs a plain number, not a register")),
        Some(_) => Err(Problem::error("this needs a plain number, not a label's address")
            .help("`label - $$` is a plain number: the label's distance from the start of its section")),
    }
}

fn too_complex() -> Problem {
    Problem::error("this expression combines too many registers and labels")
}

/// A number computed from `inputs`.
fn derived(number: i64, inputs: [&Value; 2]) -> Value {
    let mut value = Value::number(number);
    inputs.into_iter().for_each(|input| value.depend_on(input));
    value
}

fn unary(operator: Unary, mut value: Value) -> Outcome<Value> {
    let number = match operator {
        Unary::Negate => return value.scale(-1).map(|()| value).ok_or_else(too_complex),
        _ if value.is_unknown() => return Ok(Value::unknown()),
        Unary::Complement => !plain(&value)?,
        Unary::Not => i64::from(plain(&value)? == 0),
        Unary::Log2 { round_up } => {
            let number = plain(&value)? as u64;
            number
                .checked_ilog2()
                .map_or(0, |log| i64::from(log) + i64::from(round_up && !number.is_power_of_two()))
        }
    };
    Ok(derived(number, [&value, &value]))
}

fn choose(condition: Value, then: Value, otherwise: Value) -> Outcome<Value> {
    if condition.is_unknown() {
        return Ok(Value::unknown());
    }
    let mut chosen = if plain(&condition)? != 0 { then } else { otherwise };
    chosen.firm &= condition.firm;
    chosen.firm_terms &= condition.firm;
    Ok(chosen)
}

fn binary(operator: Binary, mut left: Value, mut right: Value, hint: &mut Hint) -> Outcome<Value> {
    use Binary::*;
    match operator {
        Add => left.add(&right, hint).map(|()| left).ok_or_else(too_complex),
        Subtract => {
            right.scale(-1).and_then(|()| left.add(&right, hint)).map(|()| left).ok_or_else(too_complex)
        }
        _ if (left.is_unknown() || right.is_unknown())
            && !(operator == Multiply && (left.is_number() || right.is_number())) =>
        {
            Ok(Value::unknown())
        }
        Multiply => {
            let (mut product, factor) = if left.is_number() { (right, left) } else { (left, right) };
            if let Hint::Base(register) = *hint
                && product.terms().iter().any(|term| term.0 == Base::Register(register))
            {
                *hint = Hint::Index(register);
            }
            product.depend_on(&factor);
            product.firm_terms &= factor.firm;
            product.scale(plain(&factor)?).map(|()| product).ok_or_else(too_complex)
        }
        Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual | Compare => {
            let difference = binary(Subtract, left, right, &mut Hint::None)?;
            let unlike = !difference.is_number() && matches!(operator, Equal | NotEqual);
            let sign = if unlike { 1 } else { plain(&difference)?.signum() };
            Ok(derived(arithmetic(operator, sign, 0)?, [&left, &right]))
        }
        _ => Ok(derived(arithmetic(operator, plain(&left)?, plain(&right)?)?, [&left, &right])),
    }
}

fn arithmetic(operator: Binary, left: i64, right: i64) -> Outcome<i64> {
    use Binary::*;
    Ok(match operator {
        Divide | SignedDivide | Remainder | SignedRemainder if right == 0 => {
            return Err(Problem::error("division by zero"));
        }
        LogicalOr => i64::from(left != 0 || right != 0),
        LogicalXor => i64::from((left != 0) != (right != 0)),
        LogicalAnd => i64::from(left != 0 && right != 0),
        Equal => i64::from(left == right),
        NotEqual => i64::from(left != right),
        Less => i64::from(left < right),
        LessOrEqual => i64::from(left <= right),
        Greater => i64::from(left > right),
        GreaterOrEqual => i64::from(left >= right),
        Compare => left.cmp(&right) as i64,
        Or => left | right,
        Xor => left ^ right,
        And => left & right,
        ShiftLeft => left.wrapping_shl(right as u32),
        ShiftRight => (left as u64).wrapping_shr(right as u32) as i64,
        SignedShiftRight => left.wrapping_shr(right as u32),
        Add => left.wrapping_add(right),
        Subtract => left.wrapping_sub(right),
        Multiply => left.wrapping_mul(right),
        Divide => (left as u64 / right as u64) as i64,
        SignedDivide => left.wrapping_div(right),
        Remainder => (left as u64 % right as u64) as i64,
        SignedRemainder => left.wrapping_rem(right),
    })
}
