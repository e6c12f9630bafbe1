//! Parses preprocessed lines into statements.

mod data;
mod directive;
mod instruction;
mod section;

use rustc_hash::FxHashSet;

use crate::Format;
use crate::diagnostics::{Outcome, Problem};
use crate::emit::{Contents, Sink};
use crate::expr::Node;
use crate::keywords::Keyword;
use crate::layout::Linkage;
use crate::lex::{Cursor, Token, TokenKind};
use crate::names::Name;
use crate::program::{Action, Body};
use crate::unit::Unit;

/// What earlier lines have set for the later ones.
pub(crate) struct Mode {
    /// The default size of operands in bytes: 2 or 4.
    pub size: u8,
    pub before_386: bool,
    pub org: Option<u64>,
    /// Whether the statement in hand is code rather than data.
    pub parsed_instruction: bool,
    /// The names that `import` has made stand for pointers to functions.
    pub imports: FxHashSet<Name>,
    /// Whether `align` also raises its section's alignment.
    aligns_section: bool,
    /// The label that local labels belong to.
    parent: Option<Name>,
    /// Room for working out constant bytes and full names.
    scratch: Vec<u8>,
}

impl Mode {
    pub fn new(format: Format) -> Self {
        let size = if format == Format::Bin { 2 } else { 4 };
        Self {
            size,
            before_386: false,
            org: None,
            parsed_instruction: false,
            imports: FxHashSet::default(),
            aligns_section: true,
            parent: None,
            scratch: Vec::new(),
        }
    }
}

fn is_local(label: &[u8]) -> bool {
    label.starts_with(b".") && !label.starts_with(b"..")
}

impl Unit<'_> {
    pub fn parse_line(&mut self, tokens: &[Token]) -> Outcome<()> {
        let nodes = self.program.nodes.len();
        let result = self.statement(&mut Cursor::new(tokens));
        let memory = (self.program.nodes.len() - nodes) * size_of::<Node>() + self.names.take_growth();
        self.budget.charge_memory(memory);
        result
    }

    fn statement(&mut self, cursor: &mut Cursor) -> Outcome<()> {
        if cursor.sees(0, b'[') {
            return self.bracketed_directive(cursor);
        }
        if self.format == Format::Exe && self.import(cursor) {
            return Ok(());
        }
        if let Some(label) = self.leading_label(cursor)? {
            if cursor.keyword(&self.names) == Keyword::Equ {
                cursor.advance();
                return self.equ(label, cursor);
            }
            if let Err(problem) = self.define_label(label) {
                self.recover(problem)?;
            }
        }
        if let Keyword::Directive(directive) = cursor.keyword(&self.names) {
            cursor.advance();
            return self.directive(directive, cursor);
        }
        if cursor.at_end() {
            return Ok(());
        }
        let body = self.repeatable(cursor)?;
        self.push(Action::Output(body))
    }

    /// Takes the line's label, with its colon if it has one.
    fn leading_label(&mut self, cursor: &mut Cursor) -> Outcome<Option<Token>> {
        let Some(first) = cursor.peek().filter(Token::is_word) else { return Ok(None) };
        let second = cursor.ahead(1).map(|token| self.names.keyword(token.name));
        let has_colon = cursor.sees(1, b':');
        match self.names.keyword(first.name) {
            Keyword::Register(register) if register.is_segment_register() => return Ok(None),
            Keyword::Register(_) | Keyword::LongRegister
                if has_colon || second.is_some_and(Keyword::defines) =>
            {
                let name = self.names.show(first.name);
                let problem = Problem::error(format!("`{name}` is a register, so it cannot be a label"));
                return Err(problem.help(format!("choose another name, or write `${name}` everywhere")));
            }
            _ if has_colon => {}
            // `str db 1` defines `str`, but `jmp do` jumps to `do`.
            Keyword::Mnemonic(_) | Keyword::Directive(_)
                if second.is_some_and(Keyword::defines)
                    && cursor.ahead(2).is_some_and(|third| third.kind != TokenKind::Punctuation) => {}
            Keyword::None => match second {
                None => self.warn_of_lone_word(first),
                Some(Keyword::Register(register))
                    if register.is_segment_register()
                        && !cursor.sees(2, b',')
                        && cursor.ahead(2).is_some() => {}
                Some(keyword) if keyword.begins_statement() => {}
                Some(_) => return Err(self.unknown_statement(first, cursor.ahead(1))),
            },
            _ => return Ok(None),
        }
        cursor.advance();
        cursor.eat(b':');
        Ok(Some(first))
    }

    /// The full name of the symbol that `token` spells.
    pub fn symbol_name(&mut self, token: Token) -> Name {
        let text = self.names.text(token.name);
        let bare = text.strip_prefix(b"$").unwrap_or(text);
        let parent = self.mode.parent.filter(|_| is_local(bare));
        if parent.is_none() && bare.len() == text.len() {
            return token.name;
        }
        let full = &mut self.mode.scratch;
        full.clear();
        full.extend_from_slice(parent.map_or(b"", |parent| self.names.text(parent)));
        full.extend_from_slice(bare);
        self.budget.charge(full.len() / 4);
        self.names.intern(full)
    }

    /// Records that this line defines the symbol, unless another line has.
    fn claim(&mut self, token: Token, is_label: bool) -> Outcome<Name> {
        let name = self.symbol_name(token);
        let origin = self.origin;
        self.budget.charge_memory(size_of::<crate::layout::Symbol>());
        let symbol = self.symbols.entry(name);
        if let Some(first) = symbol.defined_at {
            return Err(self.defined_twice(name, first).at(token.position));
        }
        (symbol.defined_at, symbol.is_label) = (Some(origin), is_label);
        if symbol.linkage == Linkage::Extern {
            symbol.linkage = Linkage::Global;
        }
        Ok(name)
    }

    fn define_label(&mut self, token: Token) -> Outcome<()> {
        let text = self.names.text(token.name);
        let local = text.strip_prefix(b"$").unwrap_or(text).starts_with(b".");
        let name = self.symbol_name(token);
        if !local {
            self.mode.parent = Some(name);
        }
        // NASM lets a label be defined again at the same address.
        let here = self.layout.here;
        if self
            .symbols
            .get(name)
            .is_some_and(|old| old.defined_at.is_some() && old.is_label && old.value == here)
        {
            return Ok(());
        }
        self.claim(token, true)?;
        self.push(Action::Label(name, local))
    }

    fn equ(&mut self, label: Token, cursor: &mut Cursor) -> Outcome<()> {
        let parsed = self.expression(cursor);
        let parsed =
            parsed.and_then(|expr| cursor.expect_end("the end of the line", &self.names).map(|()| expr));
        let name = self.symbol_name(label);
        // NASM lets a constant be defined again with the same value, as when a file is included twice.
        if let Some(old) = self.symbols.get(name).filter(|old| old.defined_at.is_some()).map(|old| old.value)
            && let Ok(expr) = parsed
            && self.evaluate(expr).and_then(|value| self.address_of(&value, expr)).is_ok_and(|new| new == old)
        {
            return Ok(());
        }
        self.claim(label, false)?;
        // Even if this line is wrong the name now exists, so that its uses are not blamed as well.
        let expr = parsed.inspect_err(|_| self.symbols.entry(name).pass = self.layout.pass)?;
        self.push(Action::Equ(name, expr))
    }

    /// An instruction or data, after any `times`.
    fn repeatable(&mut self, cursor: &mut Cursor) -> Outcome<Body> {
        if cursor.keyword(&self.names) != Keyword::Times {
            return self.body(cursor);
        }
        cursor.advance();
        let count = self.expression(cursor)?;
        Ok(Body::Repeat(count, Box::new(self.body(cursor)?)))
    }

    fn body(&mut self, cursor: &mut Cursor) -> Outcome<Body> {
        let (nodes, bytes) = (self.program.nodes.len(), self.program.bytes.len());
        let body = match cursor.keyword(&self.names) {
            Keyword::Data(size) => self.data(cursor, size)?,
            Keyword::Reserve(size) => self.reserve(cursor, size)?,
            Keyword::Incbin => return self.incbin(cursor),
            _ => self.instruction(cursor)?,
        };
        cursor.eat(b',');
        cursor.expect_end("`,` or the end of the line", &self.names)?;
        if !is_foldable(&body) || !self.firm_since(nodes) {
            return Ok(body);
        }
        // Most lines use no label. They become bytes now, and no later pass looks into them.
        let mut contents =
            Contents { bytes: std::mem::take(&mut self.mode.scratch), relocations: Vec::new() };
        contents.bytes.clear();
        self.produce(&body, &mut Sink::writing(0, &mut contents))?;
        self.program.nodes.truncate(nodes);
        self.program.bytes.truncate(bytes);
        self.mode.scratch = contents.bytes;
        self.budget.charge_memory(self.mode.scratch.len());
        Ok(self.program.constant(&self.mode.scratch))
    }
}

fn is_foldable(body: &Body) -> bool {
    match body {
        Body::Bytes(_) | Body::Value(..) => true,
        Body::Instruction(instruction) => !instruction.is_branch(),
        Body::List(items) => items.iter().all(is_foldable),
        Body::Space(_) | Body::Repeat(..) => false,
    }
}
