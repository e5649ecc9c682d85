/* The environment, the locale and the calendar, whose answers are inputs. */
#include "model.h"

#define LONGEST 255

/* The last byte is a terminator too: intervals could not otherwise tell that a walk stops in time. */
#define UNKNOWN_STRING(who) ({ \
    __amc_assumed(who " gives strings of at most 255 characters, and nothing past their ends is read"); \
    char *s = __amc_block(who, LONGEST + 1); \
    __amc_havoc(who, s, LONGEST); \
    s[LONGEST] = 0; \
    s; \
})

/* Each answer is a fresh input, but in a real run a name has one answer. */
static void ask_for(const char *name) {
    static unsigned char asked[64];
    unsigned hash = 0;
    for (size_t i = 0; name[i]; i++) hash = 31 * hash + (byte)name[i];
    byte bit = 1 << hash % 8, *bits = &asked[hash / 8 % sizeof asked];
    __amc_doubt(*bits & bit);
    *bits |= bit;
}

MODEL char *getenv(const char *name) {
    ask_for(name);
    return EITHER("getenv") ? UNKNOWN_STRING("getenv") : NULL;
}

MODEL char *strerror(int number) { return __amc_spoil_errno(), UNKNOWN_STRING("strerror"); }

MODEL char *setlocale(int category, const char *name) {
    __amc_assumed("characters and numbers follow the \"C\" locale, whatever setlocale is asked for");
    if (name) length(name);
    __amc_spoil_errno();
    return EITHER("setlocale") ? UNKNOWN_STRING("setlocale") : NULL;
}

/* Every library starts `struct tm` with these. Some add an offset and the name of the zone. */
struct tm {
    int second, minute, hour, day, month, year, weekday, day_of_year, daylight_saving;
};
struct extended_tm {
    struct tm standard;
    long offset;
    const char *zone;
};

static struct tm *any_date(struct tm *date) {
    __amc_havoc("localtime", date, smaller(__amc_extent(date), sizeof(struct extended_tm)));
    __amc_spoil_errno();
    date->second = __amc_input("localtime", 0, 60);
    date->minute = __amc_input("localtime", 0, 59);
    date->hour = __amc_input("localtime", 0, 23);
    date->day = __amc_input("localtime", 1, 31);
    date->month = __amc_input("localtime", 0, 11);
    date->weekday = __amc_input("localtime", 0, 6);
    date->day_of_year = __amc_input("localtime", 0, 365);
    return date;
}

#define ASSUME_CALENDAR() __amc_assumed("times that are turned into dates lie in the years 0 to 9999")

static struct tm *date_of(const void *time, struct tm *date) {
    ASSUME_CALENDAR();
    __amc_touch(time);
    any_date(date)->year = __amc_input("localtime", -1900, 9999 - 1900);
    return date;
}

static char *date_text(const void *time) {
    static char text[26];
    ASSUME_CALENDAR();
    __amc_touch(time);
    __amc_spoil_errno();
    __amc_havoc("ctime", text, sizeof text - 1);
    return text;
}

static struct extended_tm shared_date;

MODEL struct tm *localtime(const void *time) { return date_of(time, &shared_date.standard); }
MODEL struct tm *gmtime(const void *time) { return date_of(time, &shared_date.standard); }
MODEL struct tm *localtime_r(const void *time, struct tm *date) { return date_of(time, date); }
MODEL struct tm *gmtime_r(const void *time, struct tm *date) { return date_of(time, date); }
MODEL char *ctime(const void *time) { return date_of(time, &shared_date.standard), date_text(time); }
MODEL char *asctime(const struct tm *date) { return date_text(date); }

MODEL size_t strftime(char *buffer, size_t size, const char *format, const struct tm *date) {
    length(format);
    touch_all(date, sizeof *date);
    __amc_spoil_errno();
    if (size == 0) return 0;
    size_t n = __amc_input("strftime", 0, smaller(size, SSIZE_MAX) - 1);
    __amc_havoc("strftime", buffer, n + 1);
    return EITHER("strftime") ? (buffer[n] = 0, n) : 0;
}

/* Seconds and their fraction take from 8 to 16 bytes, depending on the library's `time_t`. */
static int any_moment(void *moment) {
    touch_all(moment, 2 * sizeof(long));
    __amc_havoc("clock", moment, smaller(__amc_extent(moment), 16));
    __amc_spoil_errno();
    return __amc_input("clock", -1, 0);
}

MODEL int clock_gettime(int clock, void *moment) { return any_moment(moment); }
MODEL int timespec_get(void *moment, int base) { return any_moment(moment) ? 0 : base; }

MODEL int gettimeofday(void *moment, void *zone) {
    if (zone) __amc_havoc("clock", zone, 2 * sizeof(int));
    return moment ? any_moment(moment) : 0;
}

MODEL int nanosleep(const void *duration, void *left) {
    touch_all(duration, 2 * sizeof(long));
    __amc_spoil_errno();
    return left ? any_moment(left) : __amc_input("nanosleep", -1, 0);
}
