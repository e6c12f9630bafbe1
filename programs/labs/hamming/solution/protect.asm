; Lab 2: parity and Hamming codes in software. A routine may change any register but ESP.

section .text

; AL = the 7-bit character in AL, with bit 7 chosen to make the number of ones even.
add_parity:
        test    al, al
        jpe     .done
        or      al, 0x80
.done:  ret

; AX = the 13-bit codeword of the byte in AL.
encode: movzx   edx, al
        mov     eax, edx
        and     eax, 0x01               ; data bit 0 goes to position 3,
        shl     eax, 3
        mov     ecx, edx
        and     ecx, 0x0E               ; bits 1 to 3 to positions 5 to 7,
        shl     ecx, 4
        or      eax, ecx
        and     edx, 0xF0               ; bits 4 to 7 to positions 9 to 12
        shl     edx, 5
        or      eax, edx
        call    examine
        mov     ecx, 8
.check: test    esi, ecx
        jz      .next
        bts     eax, ecx
.next:  shr     ecx, 1
        jnz     .check
        call    examine
        or      eax, edi                ; overall parity
        ret

; AL = the byte in the codeword in AX. EDX = CLEAN, CORRECTED or LOST.
decode: call    examine
        mov     edx, LOST
        test    edi, edi
        jnz     .odd
        test    esi, esi
        jnz     .done                   ; an even number of flips, but not none
        mov     edx, CLEAN
        jmp     .gather
.odd:   cmp     esi, 12
        ja      .done
        btc     eax, esi
        mov     edx, CORRECTED
.gather:
        mov     ecx, eax
        mov     esi, eax
        shr     eax, 3
        and     eax, 0x01
        shr     ecx, 4
        and     ecx, 0x0E
        shr     esi, 5
        and     esi, 0xF0
        or      eax, ecx
        or      eax, esi
.done:  ret

; ESI = the syndrome of AX, and EDI = its overall parity. Changes ECX.
examine:
        xor     esi, esi
        xor     edi, edi
        mov     ecx, 12
.bit:   bt      eax, ecx
        jnc     .next
        xor     esi, ecx
        xor     edi, 1
.next:  dec     ecx
        jns     .bit
        ret

; Stores the byte in AL as entry EBX of the table.
table_put:
        call    encode
        mov     [table + ebx * 2], ax
        ret

; AL = entry EBX of the table. EDX = CLEAN, CORRECTED or LOST.
table_get:
        movzx   eax, word [table + ebx * 2]
        call    decode
        cmp     edx, CORRECTED
        jne     .done
        pushad
        call    table_put               ; or the next flip would be the second
        popad
.done:  ret
