//! The state of one assembly, and the order of its stages.

use crate::diagnostics::{Outcome, Problem, Report};
use crate::emit::Contents;
use crate::expr::Value;
use crate::layout::{Layout, Symbols};
use crate::limits::{self, Budget};
use crate::names::{Name, Names};
use crate::parse::Mode;
use crate::preprocess::{Preprocessor, STANDARD_MACROS};
use crate::program::{Origin, Program, SectionSpec};
use crate::sources::{MAIN_FILE, Position, Sources};
use crate::x86::Encoders;
use crate::{Format, Options};

pub(crate) struct Unit<'a> {
    pub options: &'a Options,
    pub format: Format,
    pub budget: Budget,
    pub sources: Sources,
    pub names: Names,
    pub report: Report,
    /// The line in hand.
    pub origin: Origin,
    pub mode: Mode,
    pub program: Program,
    pub symbols: Symbols,
    pub sections: Vec<SectionSpec>,
    pub layout: Layout,
    /// What each section holds, once addresses have settled.
    pub contents: Vec<Contents>,
    /// The multi-line macros' names, for suggestions.
    pub macro_names: Vec<Name>,
    pub encoders: Encoders,
    /// Room for evaluating expressions.
    pub stack: Vec<Value>,
}

impl<'a> Unit<'a> {
    /// Assembles each section. Errors are left in the report.
    pub fn build(name: &str, source: &[u8], options: &'a Options, format: Format) -> Self {
        Self::new(options, format).assemble(name, source)
    }

    /// An empty unit for the next source of the program, with what this one has left of the limits.
    pub fn successor(&self) -> Self {
        let mut next = Self { budget: self.budget.clone(), ..Self::new(self.options, self.format) };
        next.sources.bytes_read = self.sources.bytes_read;
        next
    }

    fn new(options: &'a Options, format: Format) -> Self {
        Self {
            options,
            format,
            budget: Budget::default(),
            sources: Sources::default(),
            names: Names::new(),
            report: Report::default(),
            origin: Origin::default(),
            mode: Mode::new(format),
            program: Program::default(),
            symbols: Symbols::default(),
            sections: Vec::new(),
            layout: Layout::default(),
            contents: Vec::new(),
            macro_names: Vec::new(),
            encoders: Encoders::new(),
            stack: Vec::new(),
        }
    }

    pub fn assemble(mut self, name: &str, source: &[u8]) -> Self {
        if let Err(problem) = self.load(name, source).and_then(|()| self.translate()) {
            self.note(problem);
        }
        self
    }

    /// The name of the source.
    pub fn name(&self) -> &str {
        &self.sources.files[MAIN_FILE].name
    }

    pub fn text(&self) -> &[u8] {
        &self.sources.files[MAIN_FILE].text
    }

    fn load(&mut self, name: &str, source: &[u8]) -> Outcome<()> {
        let format = if self.format == Format::Bin { "bin" } else { "elf32" };
        let standard = format!("%define __?OUTPUT_FORMAT?__ {format}\n{STANDARD_MACROS}");
        let defines = self.options.defines.iter().map(|(name, value)| format!("%define {name} {value}\n"));
        self.sources.add("<standard macros>", standard.as_bytes());
        self.sources.add("<command line>", defines.collect::<String>().as_bytes());
        let admitted = self.sources.admit(source.len());
        self.sources.add(name, if admitted.is_ok() { source } else { b"" });
        self.origin.position = self.sources.files[MAIN_FILE].start;
        admitted.map_err(Problem::whole_file)?;
        if self.text().iter().take(16).any(|&byte| byte == 0) {
            let problem = Problem::error("this is a binary file, not assembly source");
            return Err(problem.help("if it is an object file, give its source instead").whole_file());
        }
        Ok(())
    }

    fn translate(&mut self) -> Outcome<()> {
        for _ in 0..limits::READINGS {
            self.read()?;
            if self.settle()? {
                return self.emit_sections();
            }
        }
        Err(Problem::fatal("this value changes the code that it measures, so it never settles"))
    }

    /// Preprocesses and parses the whole source, which is also the first pass over its addresses.
    fn read(&mut self) -> Outcome<()> {
        self.report = Report::default();
        self.mode = Mode::new(self.format);
        self.program = Program::default();
        self.sections.clear();
        self.symbols.forget_declarations();
        self.section_named(".text")?;
        self.begin_pass();
        self.layout.reading = true;
        let mut preprocessor = Preprocessor::new(self);
        let mut line = Vec::new();
        while preprocessor.next_line(self, &mut line)? {
            if let Err(problem) = self.parse_line(&line) {
                self.recover(problem)?;
            }
        }
        self.finish_declarations()
    }

    /// The line outside all macros that `origin` comes from.
    pub fn call_site(&self, origin: Origin) -> Position {
        origin.call.checked_sub(1).map_or(origin.position, |call| self.program.calls[call as usize].outermost)
    }
}
