/* Catch what one thread prints on C's stderr, and pass on what the others print.
 *
 * glibc and macOS let a program replace the stderr stream. Descriptor 2, which Python and child processes write to,
 * is left alone. Elsewhere nothing is caught. The caller holds the GIL, which guards the count of users. */
#include <stdio.h>

#if defined(__GLIBC__) || defined(__APPLE__)

static FILE *quiet_filter, *quiet_original;
static int quiet_users;
static __thread int quiet_is_on, quiet_was_told;

static size_t quiet_take(const char *text, size_t size)
{
    if (!quiet_is_on)
        return fwrite(text, 1, size, quiet_original);
    quiet_was_told = 1;
    return size;
}

#ifdef __APPLE__
static int quiet_write(void *unused, const char *text, int size) { return (int)quiet_take(text, size); }
static FILE *quiet_open(void) { return fwopen(NULL, quiet_write); }
#else
static ssize_t quiet_write(void *unused, const char *text, size_t size) { return quiet_take(text, size); }
static FILE *quiet_open(void) { return fopencookie(NULL, "w", (cookie_io_functions_t){.write = quiet_write}); }
#endif

static void quiet_begin(void)
{
    if (!quiet_filter && (quiet_filter = quiet_open()))
        setvbuf(quiet_filter, NULL, _IONBF, 0);
    if (quiet_users++ == 0 && quiet_filter) {
        quiet_original = stderr;
        stderr = quiet_filter;
    }
    quiet_is_on = 1;
    quiet_was_told = 0;
}

static int quiet_end(void)
{
    if (--quiet_users == 0 && quiet_filter && stderr == quiet_filter)
        stderr = quiet_original;
    quiet_is_on = 0;
    return quiet_was_told;
}

#else

static void quiet_begin(void) {}
static int quiet_end(void) { return 0; }

#endif
