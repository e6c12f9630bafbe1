; A bank of accounts, with no protection: the subject of the worked study.
;
; Balances lie in memory for a long time, so nearly any flip in them ends up in the statement:
;   syndrome run bank --fault flip,mem=accounts,bits=4 --ecc none

%include "bank.inc"
global _start

section .text
_start: call    next_deposit
        add     [accounts + ebx * 4], eax
        dec     dword [deposits_left]
        jnz     _start
        jmp     statement
