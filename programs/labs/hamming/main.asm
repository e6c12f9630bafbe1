; The test program of the Hamming lab. Your code goes in protect.asm.

%include "commands.inc"

CLEAN           equ 0                   ; what decode and table_get return in EDX
CORRECTED       equ 1
LOST            equ 2

section .bss
table:  resw    16

command "par"
        call    add_parity
        print_bin eax, 8
        print   10
        ret

command "enc"
        call    encode
        print_bin eax, 13
        print   10
        ret

command "put"
        xchg    eax, ebx
        jmp     table_put

command "wai"
waiting:                                ; the tests flip bits of the table here
        ret

command "dec"
        call    decode
        jmp     show_byte

command "get"
        mov     ebx, eax
        call    table_get
show_byte:
        cmp     edx, LOST
        je      .lost
        print_hex eax, 2
        cmp     edx, CLEAN
        je      .clean
        cmp     edx, CORRECTED
        je      .corrected
        print   " with a bad status in EDX", 10
        ret
.clean: print   " clean", 10
        ret
.corrected:
        print   " corrected", 10
        ret
.lost:  print   "lost", 10
        ret

end_commands

%include "protect.asm"
