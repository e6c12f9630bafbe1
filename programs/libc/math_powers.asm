; Logarithms and powers.

%include "libc.inc"
%include "math.inc"

math_function log, 1, natural_logarithm
math_function log2, 1, binary_logarithm
math_function log10, 1, decimal_logarithm
math_function exp, 1, power_of_e
math_function exp2, 1, power_of_two
math_function pow, 2, power

; The name, and the instruction that loads that logarithm of 2.
%macro logarithm 2
routine %1
        %2
        fxch
        fyl2x
        ret
%endmacro

logarithm natural_logarithm, fldln2
logarithm binary_logarithm, fld1
logarithm decimal_logarithm, fldlg2

routine power_of_e
        fldl2e
        fmulp
        jmp     power_of_two

routine power_of_two
        classify
        cmp     ah, INFINITE
        je      .infinite
        fld     st0                     ; f2xm1 takes only the fraction, and fscale the whole part
        frndint
        fsub    st1, st0
        fxch
        f2xm1
.scale: fld1
        faddp
        fscale
        fstp    st1
        ret
.infinite:
        fldz
        jmp     .scale

; ST1 to the power ST0, as two to the power of ST0 times the logarithm.
routine power
        classify
        cmp     ah, ZERO
        je      .one
        mov     ch, ah
        fxch
        classify
        mov     edx, eax
        fabs
        fld1
        fucomip st1
        jp      .size
        jne     .sign
        test    dl, SIGN_BIT            ; every power of 1 is 1, and so is an infinite power of -1
        jz      .one
        cmp     ch, INFINITE
        je      .one
.sign:  test    dl, SIGN_BIT
        jz      .size
        fld     st1
        call    .is_whole
        jne     .fraction
        fld     st1
        push    __float32__(0.5)
        fmul    dword [esp]
        pop     eax
        call    .is_whole
        je      .size
        call    .size                   ; an odd power of a negative number
        fchs
        ret
.fraction:
        cmp     dh, ZERO
        je      .size
        cmp     dh, INFINITE
        je      .size
        fchs                            ; its logarithm is not a number
.size:  fyl2x
        jmp     power_of_two
.one:   fstp    st0
        fstp    st0
        fld1
        ret
.is_whole:                              ; pops ST0, and sets ZF if it was
        fld     st0
        frndint
        fucomip st1
        fstp    st0
        ret
