; The bank with a software checksum, which is audited before the statement is printed.
;
; A flip in a balance now stops the program. It cannot put the balance right:
;   syndrome run bank-checksum --fault flip,mem=accounts,bits=4 --ecc none

%include "bank.inc"
global _start

section .data
checksum:
        dd      ACCOUNTS * OPENING_BALANCE

section .text
_start: call    next_deposit
        add     [accounts + ebx * 4], eax
        add     [checksum], eax
        dec     dword [deposits_left]
        jnz     _start

        xor     eax, eax
        mov     ecx, ACCOUNTS
audit:  add     eax, [accounts + ecx * 4 - 4]
        loop    audit
        cmp     eax, [checksum]
        je      statement
damaged:
        print   "the accounts are damaged", 10
        exit    1
