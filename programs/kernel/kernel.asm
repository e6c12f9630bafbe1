; A teaching kernel that outlives memory, disk and serial errors.
;
; Two flips in a process's data kill that process alone; in its code, the page is read from disk again;
; in the kernel's own memory, they are fatal:
;   syndrome run kernel --fault flip,mem=0x203000,bits=3+6,at=timer_interrupt#5
;   syndrome run kernel --fault flip,mem=0x202000,bits=3+6,at=timer_interrupt#5
;   syndrome run kernel --fault flip,mem=ticks,bits=3+6,at=timer_interrupt#5
;
; The kernel runs with interrupts off, on one stack. Its routines keep every register but their results.

bits 32
org 0x100000

MULTIBOOT_MAGIC equ 0x1BADB002
HAS_ADDRESSES   equ 1 << 16             ; a flat file: the header says where it goes
EXIT_PORT       equ 0xF4
PANIC_STATUS    equ 3

section .text
header: dd      MULTIBOOT_MAGIC, HAS_ADDRESSES, -(MULTIBOOT_MAGIC + HAS_ADDRESSES)
        dd      header, header          ; where this header is, and where the file starts
        dd      0, kernel_end           ; load the whole file, and clear memory from there to here
        dd      start

%include "abi.inc"                      ; what kernel and programs agree on
%include "macros.inc"
%include "trap.inc"                     ; segments, and the way into and out of the kernel
%include "serial.inc"
%include "log.inc"
%include "ata.inc"
%include "ecc.inc"                      ; the memory controller
%include "frames.inc"                   ; physical memory
%include "process.inc"
%include "paging.inc"
%include "schedule.inc"
%include "timer.inc"
%include "syscall.inc"
%include "nmi.inc"                      ; what to do about an uncorrectable error

section .text
start:  mov     esp, stack_top
        cld
        call    init_traps
        call    init_serial
        call    start_programs
        call    init_paging
        call    init_timer
        jmp     schedule

; Starts a process for each name in the disk's directory.
start_programs:
        mov     eax, DIRECTORY_SECTOR
        mov     edi, directory
        call    read_sector
        jc      .no_disk
        cmp     dword [directory], DISK_MAGIC
        jne     .no_disk
        mov     esi, directory + NAME_SIZE
        mov     eax, SECTORS_PER_PAGE
        mov     ebx, processes
.next:  cmp     byte [esi], 0
        je      .done
        call    create_process
        add     esi, NAME_SIZE
        add     eax, SECTORS_PER_PAGE
        add     ebx, Process_size
        cmp     ebx, processes_end
        jb      .next
.done:  ret
.no_disk:
        log     `kernel: cannot read a program disk; attach disk.asm with --disk\n`
        jmp     panic

; Reports and stops, once every process has ended. The status is 0 if they all finished, or else 1.
shut_down:
        log     `kernel: %d finished, %d killed, %d pages retired\n`, [finished], [killed], [retired]
        cmp     dword [killed], 0
        setne   al
        jmp     power_off

panic:  log     `kernel: panic\n`
        mov     al, PANIC_STATUS
power_off:
        call    flush_serial
        out     EXIT_PORT, al
.halt:  hlt
        jmp     .halt

section .bss
directory: resb SECTOR_SIZE
kernel_end:
