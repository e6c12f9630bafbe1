; Bare metal: an NMI handler that repairs a word from a backup and retries.
;
; Two flips in one word are more than the memory can correct, but the program carries on:
;   syndrome run nmi --fault flip,mem=table+8,bits=3+6

%include "multiboot.inc"

NMI_VECTOR      equ 2
MC_STATUS       equ 0xEC0               ; the memory controller's ports
MC_ADDRESS      equ 0xEC4
MC_TARGET       equ 0xEDC
MC_CELLS        equ 0xEE0
MC_COMMAND      equ 0xEF4
ENCODE_AND_STORE equ 3

section .data
align 16                                ; no word is wider, so none holds both table and something else
table:  dd      1, 4, 9, 16, 25, 36, 49, 64
SIZE    equ     $ - table
backup: dd      1, 4, 9, 16, 25, 36, 49, 64

sum_text:       db "sum = ", 0
repaired_text:  db "NMI: repaired table+", 0
lost_text:      db "NMI: no backup of that word", 10, 0

section .text
main:   mov     ecx, NMI_VECTOR
        mov     eax, nmi_handler
        call    set_handler

        xor     eax, eax
        xor     ebx, ebx
sum_loop:
        add     eax, [table + ebx]      ; NMI comes before this has any effect, so it can run again
        add     ebx, 4
        cmp     ebx, SIZE
        jb      sum_loop

        mov     esi, sum_text
        call    report
        mov     al, 0
        ret

nmi_handler:
        pushad
        mov     dx, MC_ADDRESS
        in      eax, dx
        mov     ebx, eax
        sub     ebx, table
        cmp     ebx, SIZE
        jae     .lost

        ; A store narrower than the word would read it first, so let the controller replace all of it.
        mov     dx, MC_TARGET
        out     dx, eax
        lea     esi, [backup + ebx]
        mov     dx, MC_CELLS
.copy:  outsd                           ; 16 bytes, of which the controller takes one word's worth
        add     dx, 4
        cmp     dx, MC_CELLS + 16
        jb      .copy
        mov     dx, MC_COMMAND
        mov     eax, ENCODE_AND_STORE
        out     dx, eax

        mov     dx, MC_STATUS
        in      eax, dx
        out     dx, eax                 ; clears the log, or NMI would come again at once

        mov     esi, repaired_text
        mov     eax, ebx
        call    report
        popad
        iretd                           ; back to the instruction that failed

.lost:  mov     esi, lost_text
        call    put_text
        mov     al, 1
        jmp     exit

; Prints a line: the text at ESI, then the number in EAX.
report: call    put_text
        call    put_decimal
        mov     al, 10
        jmp     put_byte
