; What the kernel and its programs agree on: addresses, system calls and the disk's layout.

PAGE_SIZE       equ 4096

; Every process sees the same two pages.
USER_CODE       equ 0x40000000          ; read-only; the program starts at its first byte
USER_DATA       equ USER_CODE + PAGE_SIZE       ; starts as zeros
USER_END        equ USER_DATA + PAGE_SIZE       ; the stack grows down from here

; A system call is INT 0x80 with its number in EAX. Only EAX changes.
SYSCALL_VECTOR  equ 0x80
SYS_EXIT        equ 0
SYS_WRITE       equ 1                   ; sends ECX bytes from address EBX
SYS_READ_LINE   equ 2                   ; puts a line at address EBX; returns its length, or 0 if none comes
LINE_SIZE       equ 80

; The directory holds the magic number and then the names, in fields of NAME_SIZE bytes.
; Program n, counted from 1, is the nth page of the disk.
SECTOR_SIZE     equ 512
SECTORS_PER_PAGE equ PAGE_SIZE / SECTOR_SIZE
DIRECTORY_SECTOR equ 0
DISK_MAGIC      equ "SYN1"
NAME_SIZE       equ 16
MAX_PROCESSES   equ 8
