//! I/O ports, which lead to the memory controller or to the board.

use super::instructions::FPU_IRQ;
use super::model::CpuModel;
use crate::memory::controller;
use crate::system::System;
use crate::units::Width;

/// A write here takes back the x87's interrupt.
const CLEAR_FPU_ERROR: u16 = 0xF0;

impl System {
    pub(crate) fn read_port(&mut self, port: u16, width: Width) -> u32 {
        if controller::PORTS.contains(&port) {
            self.counters.controller_accesses += 1;
            return self.memory.read_port(port);
        }
        self.board.set_memory_error(self.memory.controller.has_uncorrectable());
        let value = self.board.read_port(port, width.bytes(), self.steps, &mut self.device_log);
        self.board.set_memory_error(false);
        self.hear_from_board();
        value
    }

    pub(crate) fn write_port(&mut self, port: u16, width: Width, value: u32) {
        if controller::PORTS.contains(&port) {
            self.counters.controller_accesses += 1;
            self.memory.write_port(port, width, value);
            return self.hear_from_memory();
        }
        if port == CLEAR_FPU_ERROR && self.cpu.model != CpuModel::Integer {
            return self.board.set_irq(FPU_IRQ, false);
        }
        self.board.write_port(port, width.bytes(), value, self.steps, &mut self.device_log);
        self.hear_from_board();
    }
}
