; The three standard streams, and the two routines through which every stream is read and written.
;
; Output is written before each function returns. So nothing is lost if a program crashes or leaves with
; `int 0x80`, and what it prints by system calls comes in the order of its source.

%include "libc.inc"
global stdin, stdout, stderr, __peek, __write, __unread
extern __system_call

zeroed stdin_buffer
        resb    PUSHBACK + BUFFER_BYTES

%macro standard_stream 4
variable %1
        dd      %1_stream
%1_stream:
        dd      %2, 0, %3, %4, %4, 0, 0, 0
%endmacro

standard_stream stdin, 0, stdin_buffer, stdin_buffer + PUSHBACK
standard_stream stdout, 1, 0, 0
standard_stream stderr, 2, 0, 0

; Gives the next byte of stream EBX in EAX, or EOF, without taking it.
routine __peek
        mov     eax, [ebx + FILE.next]
        cmp     eax, [ebx + FILE.end]
        jae     .empty
        movzx   eax, byte [eax]
        ret
.empty: test    byte [ebx + FILE.flags], AT_END
        jnz     .none
        cmp     dword [ebx + FILE.buffer], 0
        je      .none
        pushad
        mov     esi, ebx
        mov     eax, SYS_READ
        mov     ebx, [esi + FILE.descriptor]
        mov     ecx, [esi + FILE.buffer]
        add     ecx, PUSHBACK
        mov     edx, BUFFER_BYTES
        call    __system_call
        mov     [esi + FILE.next], ecx
        mov     [esi + FILE.end], ecx
        test    eax, eax
        js      .failed
        jnz     .filled
        or      byte [esi + FILE.flags], AT_END
.filled:
        add     [esi + FILE.end], eax
        popad
        jmp     __peek
.failed:
        popad
        or      byte [ebx + FILE.flags], FAILED
.none:  or      eax, EOF
        ret

; Hands back to the file what stream EBX has buffered, if the file can seek.
routine __unread
        pushad
        mov     esi, ebx
        mov     ecx, [esi + FILE.next]
        sub     ecx, [esi + FILE.end]
        jz      .done
        mov     eax, SYS_LSEEK
        mov     ebx, [esi + FILE.descriptor]
        mov     edx, SEEK_CUR
        int     0x80
        test    eax, eax
        js      .done
        add     [esi + FILE.end], ecx
.done:  popad
        ret

; Writes ECX bytes from ESI to stream EBX. Gives in EAX how many it wrote, and sets CF if that is not all.
routine __write
        frame
        call    __unread
        mov     edi, ebx
        mov     ebx, [edi + FILE.descriptor]
        mov     edx, ecx
        mov     ecx, esi
.more:  test    edx, edx
        jz      .done
        mov     eax, SYS_WRITE
        call    __system_call
        test    eax, eax
        jle     .failed
        add     ecx, eax
        sub     edx, eax
        jmp     .more
.failed:
        or      byte [edi + FILE.flags], FAILED
.done:  mov     eax, ecx
        sub     eax, esi
        neg     edx
        return

function fflush, .stream
        mov     ebx, [ebp + .stream]
        test    ebx, ebx
        jz      .done
        call    __unread
.done:  xor     eax, eax
        return

; No output waits in a buffer, so there is nothing to choose.
function setvbuf
        xor     eax, eax
        return
alias setbuf, setvbuf

%macro flag_function 2
function %1, .stream
        mov     edx, [ebp + .stream]
        xor     eax, eax
        test    byte [edx + FILE.flags], %2
        setnz   al
        return
%endmacro

flag_function feof, AT_END
flag_function ferror, FAILED

function clearerr, .stream
        mov     eax, [ebp + .stream]
        and     byte [eax + FILE.flags], ~(AT_END | FAILED)
        return

function fileno, .stream
        mov     eax, [ebp + .stream]
        mov     eax, [eax + FILE.descriptor]
        return
