; Opening and closing files, and moving about in them.

%include "libc.inc"
extern open, close, lseek, malloc, free, clearerr, __errno

O_WRONLY        equ 0x001
O_RDWR          equ 0x002
O_CREAT         equ 0x040
O_EXCL          equ 0x080
O_TRUNC         equ 0x200
O_APPEND        equ 0x400
SEEK_END        equ 2

; Opens the file named at EDI in the mode at ESI, such as "r+". Gives its descriptor in EAX, or -1.
routine open_in_mode
        frame
        lodsb
        xor     ebx, ebx
        cmp     al, 'r'
        je      .letter
        mov     ebx, O_WRONLY | O_CREAT | O_TRUNC
        cmp     al, 'w'
        je      .letter
        mov     ebx, O_WRONLY | O_CREAT | O_APPEND
        cmp     al, 'a'
        je      .letter
        mov     dword [__errno], EINVAL
        or      eax, -1
        jmp     .done
.letter:
        lodsb
        cmp     al, '+'
        jne     .not_both
        and     ebx, ~O_WRONLY
        or      ebx, O_RDWR
.not_both:
        cmp     al, 'x'
        jne     .not_new
        or      ebx, O_EXCL
.not_new:
        test    al, al
        jnz     .letter
        invoke  open, edi, ebx, 666q
        test    eax, eax
        js      .done
        cmp     ebx, O_WRONLY | O_CREAT | O_APPEND
        jne     .done
        push    eax
        invoke  lseek, eax, 0, SEEK_END ; so that ftell gives the length
        pop     eax
.done:  return

; Forgets what stream EBX has buffered, and that it was at its end.
routine empty_buffer
        mov     edx, [ebx + FILE.end]
        mov     [ebx + FILE.next], edx
        and     byte [ebx + FILE.flags], ~AT_END
        ret

function fopen, .name, .mode
        mov     edi, [ebp + .name]
        mov     esi, [ebp + .mode]
        call    open_in_mode
        invoke  fdopen, eax
        return

function fdopen, .descriptor
        xor     eax, eax
        mov     ebx, [ebp + .descriptor]
        test    ebx, ebx
        js      .done
        invoke  malloc, FILE_size + PUSHBACK + BUFFER_BYTES
        test    eax, eax
        jz      .done
        mov     [eax + FILE.descriptor], ebx
        mov     dword [eax + FILE.flags], ON_HEAP
        lea     edx, [eax + FILE_size]
        mov     [eax + FILE.buffer], edx
        add     edx, PUSHBACK
        mov     [eax + FILE.next], edx
        mov     [eax + FILE.end], edx
.done:  return

function freopen, .name, .mode, .stream
        mov     ebx, [ebp + .stream]
        invoke  close, [ebx + FILE.descriptor]
        call    empty_buffer
        invoke  clearerr, ebx
        mov     edi, [ebp + .name]
        mov     esi, [ebp + .mode]
        call    open_in_mode
        mov     [ebx + FILE.descriptor], eax
        inc     eax
        cmovnz  eax, ebx
        return

function fclose, .stream
        mov     ebx, [ebp + .stream]
        invoke  close, [ebx + FILE.descriptor]
        mov     esi, eax
        mov     dword [ebx + FILE.descriptor], -1
        call    empty_buffer
        test    byte [ebx + FILE.flags], ON_HEAP
        jz      .done
        invoke  free, ebx
.done:  mov     eax, esi
        return

function fseek, .stream, .offset, .whence
        mov     ebx, [ebp + .stream]
        mov     eax, [ebp + .offset]
        cmp     dword [ebp + .whence], SEEK_CUR
        jne     .seek
        add     eax, [ebx + FILE.next]  ; the file is ahead of the stream by what is buffered
        sub     eax, [ebx + FILE.end]
.seek:  invoke  lseek, [ebx + FILE.descriptor], eax, [ebp + .whence]
        test    eax, eax
        js      .done
        call    empty_buffer
        xor     eax, eax
.done:  return

function ftell, .stream
        mov     ebx, [ebp + .stream]
        invoke  lseek, [ebx + FILE.descriptor], 0, SEEK_CUR
        test    eax, eax
        js      .done
        add     eax, [ebx + FILE.next]
        sub     eax, [ebx + FILE.end]
.done:  return

function rewind, .stream
        invoke  fseek, [ebp + .stream], 0, SEEK_SET
        invoke  clearerr, [ebp + .stream]
        return
