; A Multiboot kernel that computes: it fills a table, sums it in order, and updates it at random.
; The middle word of each of its data pages is never used, so that a benchmark can damage it.
; With PAGING defined, it first maps the low 4 MiB to itself in 4 KiB pages.

bits 32
org 0x100000

PAGES   equ 32
HOLE    equ 2048
TABLE   equ 0x200000
STACK   equ TABLE + (PAGES + 1) * 4096
MAPS    equ 0x300000

header: dd      0x1BADB002, 1 << 16, -(0x1BADB002 + (1 << 16))
        dd      header, header, 0, 0, start

start:  mov     esp, STACK
%ifdef PAGING
        mov     edi, MAPS + 4096
        mov     dword [MAPS], MAPS + 4096 + 3
        mov     eax, 3
.map:   stosd
        add     eax, 4096
        cmp     edi, MAPS + 8192
        jb      .map
        mov     eax, MAPS
        mov     cr3, eax
        mov     eax, cr0
        bts     eax, 31
        mov     cr0, eax
%endif
        mov     ebx, 2463534242
round:  xor     esi, esi
.sum:   call    element
        add     ebp, [edi]
        rol     ebp, 3
        mov     [edi], ebp
        add     esi, 4
        cmp     esi, PAGES * 4096
        jb      .sum

        mov     ecx, PAGES * 1024
.update:
        mov     eax, ebx                ; xorshift
        shl     eax, 13
        xor     ebx, eax
        mov     eax, ebx
        shr     eax, 17
        xor     ebx, eax
        mov     eax, ebx
        shl     eax, 5
        xor     ebx, eax
        mov     esi, ebx
        and     esi, PAGES * 4096 - 4
        call    element
        add     [edi], ecx
        dec     ecx
        jnz     .update
        jmp     round

; EDI = the table's element at offset ESI, or its neighbour if that is a hole.
element:
        lea     edi, [TABLE + esi]
        mov     eax, esi
        and     eax, 4095
        cmp     eax, HOLE
        jne     .done
        add     edi, 4
.done:  ret
