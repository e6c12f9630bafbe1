; The disk of the NMI lab: three programs that each add up the numbers from 1 to a limit.

%include "user.inc"

%ifndef LIMIT
%define LIMIT 50000
%endif

; worker NAME, TEXT, LIMIT. Its loop starts at the first byte of its code, and uses the first bytes of its data.
%macro worker 3
program %1
        inc     dword [USER_DATA]
        mov     eax, [USER_DATA]
        add     [USER_DATA + 4], eax
        cmp     eax, %3
        jb      %1
        print   %2
        print_dec [USER_DATA + 4]
        print   10
end_program
%endmacro

worker alpha, "alpha: ", LIMIT
worker beta, "beta: ", LIMIT + 1
worker gamma, "gamma: ", LIMIT + 2
