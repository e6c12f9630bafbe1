//! Which function an instruction belongs to.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use syndrome_vm::{DebugInfo, Linear, Program, SymbolError};

use super::Plan;
use super::error::{Result, fail};
use super::spans::Spans;
use crate::FaultError;

/// A function's number, or `None` for code that has no symbol.
pub(super) type Function = Option<u32>;

pub(super) struct Functions {
    /// By rising address, from 0: where another function's code begins.
    starts: Vec<(u64, Function)>,
    names: Vec<Arc<str>>,
}

/// A local label, `sum.loop`, is a part of its parent, and so are the compiler's `sum.cold` and `sum.part.0`.
/// Rust's mangled names have `..` for `::`.
fn function_name(symbol: &str) -> &str {
    symbol.split_once('.').filter(|(_, rest)| !rest.starts_with('.')).map_or(symbol, |(parent, _)| parent)
}

impl Functions {
    pub fn new(info: &DebugInfo) -> Self {
        let ends =
            |symbol: &syndrome_vm::Symbol| [symbol.address.0, symbol.address.0.saturating_add(symbol.size)];
        let mut borders: Vec<_> = info.symbols().iter().flat_map(ends).collect();
        borders.sort_unstable();
        borders.dedup();
        let (mut functions, mut numbers) =
            (Self { starts: vec![(0, None)], names: Vec::new() }, FxHashMap::default());
        for border in borders {
            let name = info.symbol_at(Linear(border)).map(|(symbol, _)| symbol.name.as_str());
            // A macro's label, such as `..@3.again`, goes on with the function before it.
            if name.is_some_and(|name| name.starts_with('.')) {
                continue;
            }
            let function = name.map(function_name).map(|name| {
                *numbers.entry(name).or_insert_with(|| {
                    functions.names.push(name.into());
                    functions.names.len() as u32 - 1
                })
            });
            functions.starts.push((border.into(), function));
        }
        functions.starts.dedup_by_key(|(_, function)| *function);
        functions
    }

    pub fn at(&self, address: Linear) -> Function {
        self.around(address).0
    }

    /// Also returns the addresses around it that are the same function's.
    pub fn around(&self, address: Linear) -> (Function, Range<u64>) {
        let next = self.starts.partition_point(|&(start, _)| start <= address.0.into());
        let (start, function) = self.starts[next - 1];
        (function, start..self.starts.get(next).map_or(1 << 32, |&(end, _)| end))
    }

    pub fn name(&self, function: Function) -> Option<&Arc<str>> {
        self.names.get(function? as usize)
    }

    /// Those that the plan names, in its order.
    pub fn chosen(&self, plan: &Plan, program: &Program) -> Result<Vec<u32>> {
        plan.functions.iter().map(|name| self.named(name, program)).collect()
    }

    /// A function by its own name, or by another that it has.
    fn named(&self, name: &str, program: &Program) -> Result<u32> {
        let data = Spans::of_segments(program, |segment| !segment.executable);
        let mut code = self
            .starts
            .iter()
            .filter(|&&(start, _)| !data.overlaps(start..start + 1))
            .filter_map(|start| start.1);
        if let Some(number) = code.clone().find(|&number| *self.names[number as usize] == *name) {
            return Ok(number);
        }
        let likeness = |number: &u32| {
            strsim::jaro_winkler(&name.to_lowercase(), &self.names[*number as usize].to_lowercase())
        };
        let nearest = code.clone().max_by(|one, other| likeness(one).total_cmp(&likeness(other)));
        let symbol = match (program.debug_info().symbol(name), self.name(nearest)) {
            (Err(SymbolError::Unknown { .. }), Some(nearest)) => {
                fail!(Plan, "the program has no function `{name}`; the nearest is `{nearest}`")
            }
            (symbol, _) => symbol.map_err(FaultError::from)?,
        };
        match self.at(symbol.address).filter(|&number| symbol.size > 0 && code.any(|own| own == number)) {
            None => fail!(Plan, "`{name}` is not a function; a variable is named with --target"),
            Some(number) if function_name(&symbol.name) != symbol.name => {
                let parent = &self.names[number as usize];
                fail!(
                    Plan,
                    "`{name}` is a part of `{parent}`; give --in that name, or --from and --to this one"
                )
            }
            Some(number) => Ok(number),
        }
    }
}
