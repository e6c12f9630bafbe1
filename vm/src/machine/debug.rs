//! Breakpoints, watchpoints and disassembly. The guest can notice none of them.

use iced_x86::{Formatter, NasmFormatter};

use super::Machine;
use crate::engine::CodeCache;
use crate::probes::Watch;
use crate::units::Linear;

/// One instruction, for people.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Disassembly {
    /// Its machine code.
    pub bytes: Vec<u8>,
    /// Its text, in NASM's syntax.
    pub text: String,
}

impl Machine {
    /// Pauses each time before the instruction at this address runs.
    pub fn add_breakpoint(&mut self, address: Linear) {
        if self.system.debug.add_breakpoint(address) {
            self.decode_afresh();
        }
    }

    /// Whether an instruction that has a breakpoint is about to begin.
    pub fn is_at_breakpoint(&self) -> bool {
        self.stop().is_none() && !self.is_halted() && self.system.at_breakpoint()
    }

    /// Says whether there was one.
    pub fn remove_breakpoint(&mut self, address: Linear) -> bool {
        // Code that was decoded meanwhile stops short of the address, which costs speed and nothing else.
        self.system.debug.remove_breakpoint(address)
    }

    /// Keeps the instructions that the debug registers name out of decoded code, so that they take the full path.
    #[cold]
    pub(super) fn follow_debug_registers(&mut self) {
        let addresses: Vec<_> = self.system.cpu.debug.on_code().map(|(_, address)| address).collect();
        if self.system.debug.add_guest_breakpoints(&addresses) {
            self.decode_afresh();
        }
    }

    pub(super) fn decode_afresh(&mut self) {
        self.code = CodeCache::new();
        self.system.decoded_code.clear();
    }

    /// Pauses after each instruction that accesses any of these bytes.
    pub fn add_watchpoint(&mut self, start: Linear, length: u32, watch: Watch) {
        self.system.debug.add_watchpoint(start, length, watch);
        self.system.flush_translations();
    }

    /// Removes one watchpoint that was added with the same arguments, and says whether there was one.
    pub fn remove_watchpoint(&mut self, start: Linear, length: u32, watch: Watch) -> bool {
        self.system.flush_translations();
        self.system.debug.remove_watchpoint(start, length, watch)
    }

    /// The instruction that a fetch from this address would deliver, in the current code segment's size.
    /// `None` if it is not mapped.
    pub fn disassemble(&self, address: Linear) -> Option<Disassembly> {
        let preview = self.system.preview(address.0.wrapping_sub(self.system.cpu.code_address(0).0));
        let instruction = preview.instruction?;
        let mut formatter = NasmFormatter::new();
        let options = formatter.options_mut();
        options.set_hex_prefix("0x");
        options.set_hex_suffix("");
        options.set_uppercase_hex(false);
        options.set_branch_leading_zeros(false);
        options.set_show_branch_size(false);
        options.set_space_after_operand_separator(true);
        let mut text = String::new();
        formatter.format(&instruction, &mut text);
        Some(Disassembly { bytes: preview.bytes().to_vec(), text })
    }
}
