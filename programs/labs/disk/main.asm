; The test program of the disk lab: reads four sectors, forwards and then backwards. Your code goes in driver.asm.

%include "multiboot.inc"

SECTORS         equ 4
SECTOR_SIZE     equ 512
SHOWN           equ 8                   ; bytes printed from each end of a sector

section .text
main:   xor     ebp, ebp
.next:  call    show_test_sector
        inc     ebp
        cmp     ebp, SECTORS
        jb      .next
second_pass:                            ; some tests break the mirror here
        mov     ebp, SECTORS - 1
.next:  call    show_test_sector
        dec     ebp
        jns     .next
        mov     al, 0
        ret

; Reads sector EBP to its own place in the buffer, and prints its ends and its CRC. Keeps EBP.
show_test_sector:
        imul    edi, ebp, SECTOR_SIZE
        add     edi, sector_buffer
        push    ebp
        push    edi
        mov     ecx, SECTOR_SIZE
        mov     al, '?'
        rep stosb
        mov     eax, ebp
        mov     edi, [esp]
        call    read_sector
        pop     ebx
        pop     ebp

        pushfd
        mov     esi, sector_text
        call    put_text
        mov     eax, ebp
        call    put_decimal
        popfd
        mov     esi, lost_text
        jc      put_text

        mov     esi, ebx
        mov     edi, found_text + 2
        mov     ecx, SHOWN
        rep movsb
        add     esi, SECTOR_SIZE - 2 * SHOWN
        add     edi, 3
        mov     ecx, SHOWN
        rep movsb
        mov     esi, found_text
        call    put_text

        xor     eax, eax                ; CRC-16/XMODEM, so that the bytes in between count too
        mov     ecx, SECTOR_SIZE
.byte:  xor     ah, [ebx]
        inc     ebx
        mov     dl, 8
.bit:   add     ax, ax
        jnc     .even
        xor     ax, 0x1021
.even:  dec     dl
        jnz     .bit
        loop    .byte
        call    put_decimal
        mov     al, 10
        jmp     put_byte

section .data
sector_text:    db "sector ", 0
lost_text:      db ": lost", 10, 0
found_text:     db ": 12345678...12345678 crc ", 0
sector_buffer:  times SECTORS * SECTOR_SIZE db 0

section .text
%include "driver.asm"
