; The test program of the disk lab: reads four sectors, twice. Your code goes in driver.asm.

%include "multiboot.inc"

SECTORS         equ 4
SECTOR_SIZE     equ 512
SHOWN           equ 8                   ; bytes printed from each end of a sector

section .text
main:   call    read_all
second_pass:                            ; some tests break the mirror here
        call    read_all
        mov     al, 0
        ret

read_all:
        xor     ebp, ebp
.next:  mov     edi, sector_buffer
        mov     ecx, SECTOR_SIZE
        mov     al, '?'
        rep stosb
        push    ebp
        mov     eax, ebp
        mov     edi, sector_buffer
        call    read_sector
        pop     ebp
        setc    bl

        mov     esi, sector_text
        call    put_text
        mov     eax, ebp
        call    put_decimal
        mov     esi, lost_text
        test    bl, bl
        jnz     .show
        mov     esi, sector_buffer
        mov     edi, found_text + 2
        mov     ecx, SHOWN
        rep movsb
        add     esi, SECTOR_SIZE - 2 * SHOWN
        add     edi, 3
        mov     ecx, SHOWN
        rep movsb
        mov     esi, found_text
.show:  call    put_text
        inc     ebp
        cmp     ebp, SECTORS
        jb      .next
        ret

section .data
sector_text:    db "sector ", 0
lost_text:      db ": lost", 10, 0
found_text:     db ": 12345678...12345678", 10, 0
sector_buffer:  times SECTOR_SIZE db 0

section .text
%include "driver.asm"
