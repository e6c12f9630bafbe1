//! The assembler, tested through its public interface. The ignored tests compare it with NASM and GNU ld.

mod forms;
mod fuzz;
mod input;
mod language;
mod layout;
mod limits;
mod linking;
mod messages;
mod output;
mod tools;
