; Lab 2: parity and Hamming codes in software. A routine may change any register but ESP.

section .text

; AL = the 7-bit character in AL, with bit 7 chosen to make the number of ones even.
add_parity:
        ; TODO
        ret

; AX = the 13-bit codeword of the byte in AL.
encode:
        ; TODO
        ret

; AL = the byte in the codeword in AX. EDX = CLEAN, CORRECTED or LOST.
decode:
        ; TODO
        ret

; Stores the byte in AL as entry EBX of the table.
table_put:
        ; TODO
        ret

; AL = entry EBX of the table. EDX = CLEAN, CORRECTED or LOST.
table_get:
        ; TODO
        ret
