; Trigonometry.

%include "libc.inc"
%include "math.inc"

math_function sin, 1, sine
math_function cos, 1, cosine
math_function tan, 1, tangent
math_function asin, 1, arc_sine
math_function acos, 1, arc_cosine
math_function atan, 1, arc_tangent
math_function atan2, 2, angle_of_point

; The x87 knows only 66 bits of pi, which is too few near a multiple of it. These three add up to 128 bits of
; a quarter turn, and the first two are short enough that their multiples are exact.
constant quarter_turn
        dt      0xC90FDAA2p-31, 0x2168C234p-63, 0xC4C6628B80DC1CD1p-127
.most:  dd      3.0e9

; Takes whole quarter turns from ST0, and gives their number in EAX.
routine reduce_angle
        fld     dword [quarter_turn.most]
        fld     st1
        fabs
        fucomip st1
        fstp    st0
        jbe     .near
        fldpi                           ; a huge angle first loses whole turns, and with them its accuracy
        fadd    st0, st0
        fxch
.turns: fprem1
        fnstsw  ax
        sahf
        jp      .turns
        fstp    st1
.near:  fld     tword [quarter_turn]
        fdivr   st0, st1
        push    eax
        fistp   dword [esp]
        cmp     dword [esp], 0
        je      .done
        mov     eax, quarter_turn
.part:  fld     tword [eax]
        fimul   dword [esp]
        fsubp
        add     eax, 10
        cmp     eax, quarter_turn.most
        jb      .part
.done:  pop     eax
        ret

routine sine
        call    reduce_angle
        jmp     sine_after_quarters

routine cosine
        call    reduce_angle
        inc     eax
        jmp     sine_after_quarters

; The sine of ST0 and EAX quarter turns.
routine sine_after_quarters
        test    al, 1
        jnz     .odd
        fsin
        jmp     .sign
.odd:   fcos
.sign:  test    al, 2
        jz      .done
        fchs
.done:  ret

routine tangent
        call    reduce_angle
        fsincos
        test    al, 1
        jz      .divide
        fchs
        fxch
.divide:
        fdivp
        ret

; Pushes the root of 1 - ST0 squared, in a form that keeps its digits near 1.
routine other_side
        fld1
        fsub    st0, st1
        fld1
        fadd    st0, st2
        fmulp
        fsqrt
        ret

routine arc_sine
        call    other_side
        fpatan
        ret

routine arc_cosine
        call    other_side
        fxch
        fpatan
        fabs                            ; outside its domain, glibc's NaN has no sign
        ret

routine arc_tangent
        fld1
        fpatan
        ret

routine angle_of_point
        fpatan
        ret
