//! Files that people try to run and the machine cannot, told by their marks.

use super::ProgramError;

const UNPACK: &str = "unpack it, and run the program or image in it";
const CONVERT: &str = "make a raw image of it with `qemu-img convert -O raw`";
const NAME_PROGRAM: &str = "name assembly source, a static i386 ELF file, a .COM file or a bootable image";
const ATTACH: &str =
    "name the kernel or the boot image as the program, and give this with --disk or --module";

/// The offset of a mark, the mark, what it marks, and what to do about it.
const MARKS: &[(usize, &[u8], &str, &str)] = &[
    (0, b"\x1F\x8B\x08", "a gzip archive", UNPACK),
    (0, b"\xFD7zXZ\0", "an xz archive", UNPACK),
    (0, b"\x28\xB5\x2F\xFD", "a zstd archive", UNPACK),
    (4, b"1AY&SY", "a bzip2 archive", UNPACK),
    (0, b"PK\x03\x04", "a zip archive", UNPACK),
    (0, b"7z\xBC\xAF\x27\x1C", "a 7z archive", UNPACK),
    (0, b"Rar!\x1A\x07", "a RAR archive", UNPACK),
    (257, b"ustar\0", "a tar archive", UNPACK),
    (257, b"ustar  \0", "a tar archive", UNPACK),
    (0, b"070701", "a cpio archive, such as an initial file system", ATTACH),
    (0, b"QFI\xFB", "a qcow2 disk image", CONVERT),
    (0, b"KDMV", "a VMDK disk image", CONVERT),
    (0x40, b"\x7F\x10\xDA\xBE", "a VDI disk image", CONVERT),
    (0, b"conectix", "a VHD disk image", CONVERT),
    (0, b"vhdxfile", "a VHDX disk image", CONVERT),
    (0x438, b"\x53\xEF\x01\0", "an ext2, ext3 or ext4 file system with no boot sector", ATTACH),
    (0, b"!<arch>\n", "a static library", "link it into a program with `gcc -m32 -static`"),
    (0, b"\x4C\x01", "a COFF object file", "assemble with `nasm -f elf32`, and link with `ld -m elf_i386`"),
    (0, b"\xCA\xFE\xBA\xBE", "a Java class or a universal macOS executable", NAME_PROGRAM),
    (0, b"\0asm", "a WebAssembly module", NAME_PROGRAM),
    (0, b"#!/", "a script for the host", NAME_PROGRAM),
    (0, b"%PDF-", "a PDF document", NAME_PROGRAM),
    (0, b"\x89PNG", "a PNG picture", NAME_PROGRAM),
    (0, b"\xFF\xD8\xFF", "a JPEG picture", NAME_PROGRAM),
    (0, b"SQLite format 3\0", "an SQLite database", "if it holds a campaign, use `syndrome replay`"),
    (0, b"version https://git-lfs", "a Git LFS pointer", "get the file itself with `git lfs pull`"),
];

fn has(bytes: &[u8], offset: usize, mark: &[u8]) -> bool {
    bytes.get(offset..).is_some_and(|rest| rest.starts_with(mark))
}

/// An executable for another loader. It may well have a boot sector's signature, or a name that ends in `.com`.
pub(super) fn executable(bytes: &[u8]) -> Option<ProgramError> {
    Some(match bytes {
        _ if has(bytes, 510, b"\x55\xAA") && has(bytes, 0x202, b"HdrS") => ProgramError::NotRunnable {
            what: "a Linux kernel (bzImage)",
            remedy: "only Multiboot kernels and bootable images are loaded",
        },
        [b'M', b'Z', ..] if is_for_uefi(bytes) => {
            ProgramError::NotRunnable { what: "a UEFI application", remedy: "the machine has only a BIOS" }
        }
        [b'M', b'Z', ..] => ProgramError::ForeignFormat("a DOS or Windows .EXE file"),
        [0xCE | 0xCF, 0xFA, 0xED, 0xFE, ..] => ProgramError::ForeignFormat("a macOS executable"),
        _ => return None,
    })
}

/// By the subsystem in the PE header.
fn is_for_uefi(bytes: &[u8]) -> bool {
    let Some(&[low, high]) = bytes.get(0x3C..0x3E) else { return false };
    let header = usize::from(u16::from_le_bytes([low, high]));
    has(bytes, header, b"PE\0\0") && matches!(bytes.get(header + 92), Some(10..=13))
}

/// A partitioned disk whose first sector has the signature, but no code.
pub(super) fn disk_without_code(bytes: &[u8]) -> Option<ProgramError> {
    let is_blank = |range| bytes.get(range).is_some_and(|part: &[u8]| part.iter().all(|&byte| byte == 0));
    (is_blank(0..440) && !is_blank(446..510)).then(|| match has(bytes, 512, b"EFI PART") {
        true => ProgramError::NotRunnable {
            what: "a GPT disk image that boots only by UEFI",
            remedy: "the machine has only a BIOS, so install GRUB with `--target=i386-pc`",
        },
        false => ProgramError::NotRunnable {
            what: "a disk image with partitions but no boot code",
            remedy: ATTACH,
        },
    })
}

/// Any other file with a known mark.
pub(super) fn data(bytes: &[u8]) -> Option<ProgramError> {
    let &(.., what, remedy) = MARKS.iter().find(|(offset, mark, ..)| has(bytes, *offset, mark))?;
    Some(ProgramError::NotRunnable { what, remedy })
}
