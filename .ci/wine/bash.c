/* A bash.exe for wine, which has none. It runs the host's bash with the same arguments and in the
 * same directory, through the script `host-bash`, and passes on the output and the exit status.
 * Standard input is empty. */

#include <stdio.h>
#include <windows.h>

typedef int WINAPI Spawn(char *const arguments[], int waits);
typedef char *CDECL UnixName(const WCHAR *path);

static char *utf8(const WCHAR *text) {
    int len = WideCharToMultiByte(CP_UTF8, 0, text, -1, NULL, 0, NULL, NULL);
    char *bytes = malloc(len);
    WideCharToMultiByte(CP_UTF8, 0, text, -1, bytes, len, NULL, NULL);
    return bytes;
}

/* Copies the file at `path` to a standard stream, and deletes it. */
static void pass_on(const WCHAR *path, DWORD stream) {
    static char buffer[1 << 16];
    DWORD len;
    HANDLE file = CreateFileW(path, GENERIC_READ, 0, NULL, OPEN_EXISTING, FILE_FLAG_DELETE_ON_CLOSE, NULL);
    while (ReadFile(file, buffer, sizeof buffer, &len, NULL) && len > 0)
        WriteFile(GetStdHandle(stream), buffer, len, &len, NULL);
    CloseHandle(file);
}

int wmain(int count, WCHAR **words) {
    Spawn *spawn = (Spawn *)GetProcAddress(GetModuleHandleA("ntdll"), "__wine_unix_spawnvp");
    UnixName *unix_name = (UnixName *)GetProcAddress(GetModuleHandleA("kernel32"), "wine_get_unix_file_name");
    WCHAR temporary[MAX_PATH], output[MAX_PATH], errors[MAX_PATH];
    GetTempPathW(MAX_PATH, temporary);
    GetTempFileNameW(temporary, L"out", 0, output);
    GetTempFileNameW(temporary, L"err", 0, errors);

    char **arguments = calloc(count + 4, sizeof *arguments);
    arguments[0] = getenv("HUFF_HOST_BASH");
    arguments[1] = unix_name(L".");
    arguments[2] = unix_name(output);
    arguments[3] = unix_name(errors);
    for (int i = 1; i < count; i++)
        arguments[3 + i] = utf8(words[i]);
    int status = spawn(arguments, TRUE);

    pass_on(output, STD_OUTPUT_HANDLE);
    pass_on(errors, STD_ERROR_HANDLE);
    return status;
}
