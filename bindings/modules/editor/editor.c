/* rfid.core.editor: line editing by libedit, on the terminal of standard input and output.
 *
 * libedit blocks for keys, also in the middle of a search or an escape sequence. So it runs on a
 * thread, which serves only as a second stack: the two take turns, and never run at the same time.
 * Lua reads the keys, and feeds them in. */
#include "bindings.h"

#include "base/memory.h"
#include "base/worker.h"
#include "script/loadable.h"

#include <histedit.h>
#include <locale.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <uv.h>
#include <wchar.h>

#define EDITOR "rfid.core.Editor"

typedef enum { WANTS_KEYS, WANTS_COMPLETION, HAS_LINE, AT_END } editor_state;

static struct {
    EditLine *line; /* NULL while closed */
    History *history;
    uv_thread_t thread;
    uv_sem_t editors_turn, luas_turn;
    editor_state state;
    bool abandoning, closing;
    tl_bytes keys;
    mbstate_t decoder;
    const char *entered;
    char prompt[48];
} editor;

static void pause_editor(editor_state state)
{
    editor.state = state;
    uv_sem_post(&editor.luas_turn);
    uv_sem_wait(&editor.editors_turn);
}

static void resume_editor(void)
{
    uv_sem_post(&editor.editors_turn);
    uv_sem_wait(&editor.luas_turn);
    fflush(stdout);
}

static int next_key(EditLine *line, wchar_t *key)
{
    (void)line;
    while (!editor.abandoning) {
        if (editor.keys.size == 0) {
            pause_editor(WANTS_KEYS);
            continue;
        }
        size_t result = mbrtowc(key, (const char *)editor.keys.data, 1, &editor.decoder);
        editor.keys = tl_bytes_after(editor.keys, 1);
        if (result <= 1) {
            return 1;
        }
        if (result == (size_t)-1) {
            editor.decoder = (mbstate_t){ 0 };
        }
    }
    return 0;
}

static unsigned char on_tab(EditLine *line, int key)
{
    (void)line, (void)key;
    pause_editor(WANTS_COMPLETION);
    return CC_NORM;
}

static char *get_prompt(EditLine *line)
{
    (void)line;
    return editor.prompt;
}

static void edit_lines(void *unused)
{
    (void)unused;
    uv_sem_wait(&editor.editors_turn);
    while (!editor.closing) {
        int count = 0;
        editor.entered = el_gets(editor.line, &count);
        pause_editor(editor.entered ? HAS_LINE : AT_END);
    }
}

static bool is_editing(void)
{
    return editor.line && editor.state <= WANTS_COMPLETION;
}

static void check_open(lua_State *L)
{
    luaL_argcheck(L, editor.line != NULL, 1, "the editor is closed");
}

/* begin(prompt): starts a line. The prompt is ASCII. */
static int begin(lua_State *L)
{
    check_open(L);
    luaL_argcheck(L, !is_editing(), 1, "a line is being edited");
    snprintf(editor.prompt, sizeof editor.prompt, "%s", luaL_checkstring(L, 2));
    el_resize(editor.line);
    resume_editor();
    return 0;
}

/* feed(keys) -> the keys that are left, and then "keys" if it wants more, "complete" and the text
 * before the cursor, "line" and the line, or "end" */
static int feed(lua_State *L)
{
    static const char *const states[] = { "keys", "complete", "line", "end" };
    luaL_argcheck(L, is_editing(), 1, "no line is being edited");
    editor.keys = tl_check_bytes(L, 2);
    resume_editor();
    tl_bytes left = editor.keys;
    editor.keys = (tl_bytes){ 0 };
    lua_pushlstring(L, (const char *)left.data, left.size);
    lua_pushstring(L, states[editor.state]);
    if (editor.state == WANTS_COMPLETION) {
        const LineInfo *text = el_line(editor.line);
        lua_pushlstring(L, text->buffer, (size_t)(text->cursor - text->buffer));
    } else {
        lua_pushstring(L, editor.state == HAS_LINE ? editor.entered : NULL);
    }
    return 3;
}

static int abandon(lua_State *L)
{
    (void)L;
    if (is_editing()) {
        editor.abandoning = true;
        resume_editor();
        editor.abandoning = false;
    }
    return 0;
}

/* How many rows below the prompt's the cursor is. libedit does not tell. */
static int cursor_row(void)
{
    struct winsize size = { 0 };
    int width = ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : 80;
    int place = (int)strlen(editor.prompt);
    const LineInfoW *text = el_wline(editor.line);
    for (const wchar_t *at = text->buffer; at < text->cursor; at++) {
        int column = place % width;
        int cells = wcwidth(*at);
        if (*at == L'\n') {
            place += width - column;
        } else if (*at == L'\t') {
            place += 8 - column % 8;
        } else if (cells < 0) {
            place += *at <= 0xFF ? 2 : 7; /* shown as ^X or \U+XXXX */
        } else {
            place += cells + (column + cells > width ? width - column : 0);
        }
    }
    return place / width;
}

static void erase_line(void)
{
    char *can_go_up = NULL;
    if (el_get(editor.line, EL_GETTC, "up", &can_go_up) != 0 || !can_go_up) {
        fputs("\n", stdout);
        return;
    }
    for (int row = cursor_row(); row > 0; row--) {
        fputs("\033[A", stdout);
    }
    fputs("\r\033[J", stdout);
}

/* print(lines): above the line that is being edited, if there is one */
static int print_above(lua_State *L)
{
    tl_bytes text = tl_check_bytes(L, 2);
    if (is_editing()) {
        erase_line();
    }
    fwrite(text.data, 1, text.size, stdout);
    if (is_editing()) {
        el_resize(editor.line);
        el_set(editor.line, EL_REFRESH);
    }
    fflush(stdout);
    return 0;
}

static int remember(lua_State *L)
{
    HistEvent event;
    check_open(L);
    history(editor.history, &event, H_ENTER, luaL_checkstring(L, 2));
    return 0;
}

/* Also gives the terminal its settings back. */
static int close_editor(lua_State *L)
{
    if (!editor.line) {
        return 0;
    }
    if (is_editing()) {
        erase_line();
        abandon(L);
    }
    editor.closing = true;
    uv_sem_post(&editor.editors_turn);
    uv_thread_join(&editor.thread);
    uv_sem_destroy(&editor.editors_turn);
    uv_sem_destroy(&editor.luas_turn);
    el_end(editor.line);
    history_end(editor.history);
    memset(&editor, 0, sizeof editor);
    return 0;
}

static void bind_keys(EditLine *line)
{
    static const char *const bindings[][2] = {
        { "^I", "complete" },           { "^R", "em-inc-search-prev" },
        { "^U", "vi-kill-line-prev" },  { "^W", "ed-delete-prev-word" },
        { "\\e[1~", "ed-move-to-beg" }, { "\\e[3~", "ed-delete-next-char" },
        { "\\e[4~", "ed-move-to-end" }, { "\\e[1;5C", "em-next-word" },
        { "\\e[1;5D", "ed-prev-word" },
    };
    el_set(line, EL_EDITOR, "emacs");
    el_wset(line, EL_ADDFN, L"complete", L"Complete a name", on_tab);
    for (size_t i = 0; i < TL_COUNT(bindings); i++) {
        el_set(line, EL_BIND, bindings[i][0], bindings[i][1], NULL);
    }
}

/* Ctrl-C is read as a key, also between two lines. Ctrl-Z is off, since suspending the program
 * would leave a pulsed output on. */
static void set_terminal(EditLine *line)
{
    el_set(line, EL_SETTY, "-d", "intr=", "susp=", NULL);
    el_set(line, EL_SETTY, "-x", "intr=", "susp=", "-icanon", "-echo", NULL);
}

/* open(history_size) -> the one editor */
static int open_editor(lua_State *L)
{
    int history_size = (int)luaL_checkinteger(L, 1);
    luaL_argcheck(L, !editor.line, 1, "the editor is already open");
    tl_new_object(L, EDITOR, 1, 0);
    setlocale(LC_CTYPE, "C.UTF-8");
    uv_sem_init(&editor.editors_turn, 0);
    uv_sem_init(&editor.luas_turn, 0);
    if (!tl_thread_start(&editor.thread, edit_lines, NULL)) {
        return luaL_error(L, "cannot start a thread for the line editor");
    }
    HistEvent event;
    editor.state = AT_END;
    editor.history = history_init();
    history(editor.history, &event, H_SETSIZE, history_size);
    editor.line = el_init("tagloom", stdin, stdout, stderr);
    el_set(editor.line, EL_HIST, history, editor.history);
    el_set(editor.line, EL_PROMPT, get_prompt);
    el_set(editor.line, EL_GETCFN, next_key);
    bind_keys(editor.line);
    set_terminal(editor.line);
    return 1;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg methods[] = { { "abandon", abandon },
                                        { "begin", begin },
                                        { "close", close_editor },
                                        { "feed", feed },
                                        { "print", print_above },
                                        { "remember", remember },
                                        { 0 } };
    static const luaL_Reg functions[] = { { "open", open_editor }, { 0 } };
    tl_define_class(L, EDITOR, methods, close_editor);
    luaL_newlib(L, functions);
    return 1;
}
