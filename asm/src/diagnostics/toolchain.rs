//! The commands that build what Syndrome cannot. The tests run each one as it is shown.

use std::path::Path;

use crate::unit::Unit;

const C_ENDINGS: [(&str, &str); 5] =
    [("c", "gcc"), ("cc", "g++"), ("cpp", "g++"), ("cxx", "g++"), ("C", "g++")];

/// The compiler for a file, if its name is that of C or C++.
pub(super) fn compiler_for(name: &str) -> Option<&'static str> {
    let ending = Path::new(name).extension()?;
    C_ENDINGS.iter().find(|known| ending == known.0).map(|known| known.1)
}

/// One word for a POSIX shell.
fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "_-+./=,:@".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// A file named after a source, and never the source itself.
fn beside(source: &str, ending: &str) -> String {
    let path = Path::new(source);
    let ending = if ending.is_empty() && path.extension().is_none() { "elf" } else { ending };
    quoted(&path.with_extension(ending).to_string_lossy())
}

/// Links all the sources with GCC's own C library. `renamings` become macros.
pub(crate) fn with_c_library(main: &Unit, renamings: &[(String, String)]) -> String {
    let options = main.options;
    let defines = options.defines.iter().chain(renamings).map(|(name, value)| format!("-D{name}={value}"));
    let folders = options.include_dirs.iter().map(|folder| format!("-I{}", folder.display()));
    let flags: String = defines.chain(folders).map(|flag| format!(" {}", quoted(&flag))).collect();
    let (mut command, mut inputs, mut compiler) = (String::new(), String::new(), "gcc");
    for name in [main.name()].into_iter().chain(options.links.iter().map(|link| link.0.as_str())) {
        if let Some(needed) = compiler_for(name) {
            compiler = if needed == "gcc" { compiler } else { needed };
            inputs += &format!(" {}", quoted(name));
        } else {
            let object = beside(name, "o");
            command += &format!("syndrome asm {} -f elf32{flags} -o {object} && ", quoted(name));
            inputs += &format!(" {object}");
        }
    }
    let program = beside(main.name(), "");
    format!("{command}{compiler} -m32 -static{inputs} -lm -g -o {program} && syndrome run {program}")
}

impl Unit<'_> {
    fn mentions(&self, word: &str) -> bool {
        let mut words = self.text().split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
        words.any(|other| other == word.as_bytes())
    }

    /// GCC's flag for a program that has its own entry point, and so needs none of the C library's.
    fn startup_flag(&self) -> &'static str {
        if self.mentions("_start") { " -nostdlib" } else { "" }
    }

    /// The source, as an argument that makes GCC take it for GNU assembler whatever its name.
    fn gnu_source(&self) -> String {
        let is_known =
            Path::new(self.name()).extension().is_some_and(|ending| ending.eq_ignore_ascii_case("s"));
        format!("{}{}", if is_known { "" } else { "-x assembler " }, quoted(self.name()))
    }

    pub(super) fn gnu_assembler_command(&self) -> String {
        let (flag, source, program) = (self.startup_flag(), self.gnu_source(), beside(self.name(), ""));
        let libraries = if flag.is_empty() { " -lm" } else { "" };
        format!("gcc -m32 -static{flag} {source}{libraries} -g -o {program} && syndrome run {program}")
    }

    /// Builds 64-bit source for the host, which is the only place where it can run.
    pub(super) fn host_command(&self, is_gnu: bool) -> String {
        let (flag, program, object) =
            (self.startup_flag(), beside(self.name(), ""), beside(self.name(), "o"));
        let (assemble, input) = match is_gnu {
            true => (String::new(), self.gnu_source()),
            false => (format!("nasm -f elf64 {} -o {object} && ", quoted(self.name())), object),
        };
        let folder = if self.name().contains('/') { "" } else { "./" };
        format!("{assemble}gcc -static{flag} {input} -o {program} && {folder}{program}")
    }
}
