"""Which parts of a line's template hold the values."""

import re
from collections import Counter
from itertools import pairwise

from mcvalidate.core.errors import suggestion
from mcvalidate.sources.text.dialect import DECIMAL, HEX, SPACES, common_width, is_hex, is_index
from mcvalidate.sources.text.layout import Address
from mcvalidate.sources.text.lines import TextError, quoted
from mcvalidate.sources.text.opening_lines import USE_PATTERN, most
from mcvalidate.sources.text.template import FEW_ROWS, Part, Role, as_numbers, label_of, stands_apart

STUCK = re.compile(rb"(?:0x)?(?:0{4,}|f{4,})", re.IGNORECASE)
_WIDEST_WORD = 22  # characters: 64 bits in octal
_TOKEN = re.compile(rb"[A-Za-z0-9+/]{16,}")
_LONG_ROW = 8  # so many like numbers in a row are a list, not columns


class Columns:
    """The `chosen` parts are those that were `asked` for, or else the only ones that can be the values."""

    def __init__(
        self, parts: list[Part], header: list[str], delimiter: bytes, asked: int | str | None, *, draws: bool
    ) -> None:
        """`draws` says that the values may follow any distribution, and may be sorted."""
        self.parts, self.header, self._draws = parts, header, draws
        self._is_table = bool(header) and delimiter != SPACES  # the header is surely one
        self.place = {part: index for index, part in enumerate(parts)}
        self._numbers = [part for part in parts if part.is_number]
        self.is_named = asked not in (None, "all")
        self.chosen = chosen = self._named(str(asked)) if self.is_named else self._candidates(asked == "all")
        self.offsets, self.address = (None, None) if self.is_named else self._address_of(chosen)
        if asked is None and len(chosen) > 1 and not (self.address or self._is_one_stream(chosen)):
            raise self._too_many(chosen)
        roles = {part.role for part in parts if delimiter == SPACES}
        self.is_log = (Role.TEXT in roles and not self.is_named) or not all(part.bare for part in chosen)
        self._refuse_unlike(chosen)
        if asked is None and self.is_log and not draws and not self.address:
            self._refuse_overlooked(chosen[-1])
        if not self.is_named and (self.is_log or Role.CLOCK in roles or not draws):
            self._refuse_mixed(chosen[0])

    def _name_of(self, part: Part) -> str:
        heading = self.header[part.column] if part.column < len(self.header) else ""
        return heading if part.bare and heading else label_of(self.parts, self.place[part]) or heading

    def describe(self, parts: list[Part]) -> str:
        names = [(part.column + 1, self._name_of(part)) for part in parts[:8]]
        shown = dict.fromkeys(f"{number} ({name[:40]!r})" if name else f"{number}" for number, name in names)
        return f"column{'s' if len(shown) > 1 else ''} {', '.join(shown)}{', ...' if len(parts) > 8 else ''}"

    def is_run(self, parts: list[Part]) -> bool:
        """Whether nothing stands between the parts."""
        is_unbroken = self.place[parts[-1]] - self.place[parts[0]] == len(parts) - 1
        columns = {part.column for part in parts}
        is_filled = max(columns) - min(columns) == len(columns) - 1
        return is_unbroken and is_filled and len({(part.prefix, part.suffix) for part in parts}) == 1

    def _candidates(self, all_of_them: bool) -> list[Part]:
        """What varies like data, and the constants that may be data that is stuck.

        Those stand right beside the values, have a label like theirs, or are 0s or fs as long as they are.
        """
        found = [part for part in self._numbers if part.role is Role.DATA]
        found = found or self._stuck_or_counting(all_of_them)
        if all_of_them and not (len(found) > 2 and self.is_run(found)):
            sorted_draws = [part for part in self._numbers if self._draws and part.bare]
            found += [part for part in sorted_draws if not is_index(part.words)]
            constants = [part for part in self._numbers if part.role is Role.CONSTANT]
            alike = [part for part in constants if part.bare or not found[0].bare]
            found += [part for part in alike if DECIMAL.fullmatch(part.usual) or is_hex(found[0].words)]
        taken = set(found)
        for order in self._numbers, self._numbers[::-1]:
            for before, part in pairwise(order):
                if before in taken and part not in taken and self._continues(before, part):
                    taken.add(part)
        longest = max(len(part.usual) for part in found)
        stuck = [part for part in self._numbers if part.role is Role.CONSTANT and STUCK.fullmatch(part.usual)]
        taken.update(part for part in stuck if len(part.usual) >= longest)
        label = label_of(self.parts, self.place[found[0]])
        if label[-1:].isdigit():  # ch1 and ch2
            labels = {part: label_of(self.parts, self.place[part]) for part in self._numbers}
            taken.update(part for part, other in labels.items() if other[:-1] == label[:-1])
        return sorted(taken, key=self.place.__getitem__)

    def _continues(self, value: Part, part: Part) -> bool:
        """Whether `part`, which does not vary like data, stands beside `value` as one more of its kind."""
        if not self.is_run(sorted([value, part], key=self.place.__getitem__)):
            return False
        if value.role is part.role is Role.CONSTANT and len(value.usual) == len(part.usual):
            return True
        if part.column != value.column and part is not self._in_column(part.column, Role.COUNTER)[0]:
            return False  # the 100 of 7/100
        width = common_width(value.words) if is_hex(value.words) else None
        if part.role is Role.COUNTER:  # it may lead a row of hex, but within it is a flaw
            return self.place[part] > self.place[value] and len(part.usual) == width
        if width:
            return len(part.usual) == width
        return is_hex(value.words) or bool(DECIMAL.fullmatch(part.usual)) or part.usual == value.usual

    def _stuck_or_counting(self, is_asked: bool) -> list[Part]:
        """Nothing varies like data. Then a constant is a stuck generator, and a lone counter a bad one."""
        constants = [part for part in self._numbers if part.role is Role.CONSTANT]
        rising = [part for part in self._numbers if part.role is Role.COUNTER and not is_index(part.words)]
        varied = [part for part in self.parts if part.role is Role.LABEL and len(set(part.words)) > FEW_ROWS]
        if constants:  # then a short name, or an address on a network, is taken for a label
            varied = [part for part in varied if re.search(rb"[^\s._]{6}|^[A-Za-z]-?\d", part.usual)]
        if varied and not is_asked and not (self._draws and all(part.bare for part in self._numbers)):
            raise TextError(
                f"what varies in its lines, such as {quoted(varied[-1].usual)}, is not a number. If it is "
                f"base64, use --format base64. {USE_PATTERN}"
            )
        if constants:
            stuck = max(constants, key=lambda part: (len(set(part.words)) > 1, self.place[part]))
            later = [part for part in rising if self.place[part] > self.place[stuck]]
            return [stuck] if is_hex([stuck.usual]) or STUCK.fullmatch(stuck.usual) else [stuck, *later]
        counters = rising or self._numbers
        is_aside = not all(part.bare or part is self.parts[-1] for part in counters)
        lacks_values = len(self.header) > 1 and not (rising and (self._draws or len(self.parts) > 1))
        if (is_aside or lacks_values) and not is_asked:
            raise TextError(
                f"its only numbers, in {self.describe(counters)}, count the rows or the time. "
                f"To test them, use --column. {USE_PATTERN}"
            )
        return counters

    def _is_one_stream(self, parts: list[Part]) -> bool:
        """Whether several numbers on a line are one list: alike, and either padded hex or at least eight."""
        if not self._draws and all(part.role is Role.CONSTANT for part in parts):
            return self.is_run(parts) or len({part.usual for part in parts}) == 1
        words = [word for part in parts for word in part.words][:2000]
        is_listed = len(parts) >= _LONG_ROW or (is_hex(words) and common_width(words) is not None)
        if self._is_table or not is_listed or not self.is_run(parts):
            return False
        if not all(part.role is Role.DATA for part in parts):
            return False
        ends = [as_numbers(part.words) for part in (parts[0], parts[len(parts) // 2], parts[-2], parts[-1])]
        return not any(stands_apart(some, others) for some in ends for others in ends)

    def _address_of(self, values: list[Part]) -> tuple[Part | None, Address | None]:
        """A counter, in hex or padded with zeros, that steps by the size of a line's values."""
        are_words = most(re.fullmatch(rb"-?\w+", word) for word in values[0].words)
        is_row = len(values) > 1 and self.is_run(values) and len(values[0].usual) <= _WIDEST_WORD
        if self._is_table or not (is_row and are_words):
            return None, None
        digits = common_width([word.removeprefix(b"0x") for word in values[0].words])
        sizes = {1, digits // 2} if digits and is_hex(values[0].words) else {1, 2, 4, 8}
        for part in self.parts[: self.place[values[0]]]:
            words = [word for word in part.words if HEX.fullmatch(word)] if part.role is Role.COUNTER else []
            if not (is_hex(words) or any(re.match(rb"0.", word) for word in words)):
                continue
            symbols = b"".join(words)
            for base in 16, (16 if not symbols.isdigit() else 10 if re.search(rb"[89]", symbols) else 8):
                places = [int(word, base) for word in words]
                lowest = min(places)
                steps = Counter(after - before for before, after in pairwise(places) if after != lowest)
                for size in sizes:
                    if steps[size * len(values)] > 0.9 * steps.total():
                        return part, Address(base, size, lowest)
        return None, None

    def _named(self, column: str) -> list[Part]:
        """The parts that --column picks: by heading or label, or by number."""
        names = {part: self._name_of(part) for part in self.parts if part.bare or part.is_number}
        listed = f"Its numbers are in {self.describe(self._numbers)}"
        is_one = column.casefold() in map(str.casefold, names.values())
        chosen: set[Part] = set()
        for asked in [column] if is_one else column.split(","):
            key = asked.strip().casefold()
            if key.isdecimal() and len(key) < 9 and (found := self._in_column(int(key) - 1)):
                chosen.update(found)
                continue
            found = [part for part, name in names.items() if name == asked] or [
                part for part, name in names.items() if name.casefold() == key
            ]
            if not key or not found:
                if key and key in map(str.casefold, self.header):
                    raise TextError(f"its column {asked!r} is empty. {listed}.")
                hint = suggestion(asked, filter(None, names.values()))
                raise TextError(f"it has no column {asked!r}.{hint} {listed}.")
            found = [part for part in found if part.is_number] or found
            if len(found) > 1:
                raise TextError(f"it has several columns named {asked!r}: give a number. {listed}.")
            chosen.update(found)
        return sorted(chosen, key=self.place.__getitem__)

    def _in_column(self, column: int, wanted: Role = Role.DATA) -> list[Part]:
        inside = [part for part in self.parts if part.column == column]
        numbers = [part for part in inside if part.is_number]
        return [part for part in inside if part.role is wanted] or numbers[-1:] or inside[-1:]

    def _too_many(self, parts: list[Part]) -> TextError:
        stuck = [part for part in parts if part.role is Role.CONSTANT]
        remark = f" The value in {self.describe(stuck)} never changes." if stuck else ""
        # A total or a stake beside the draws would fail their target.
        several = (
            "several that hold draws as X,Y" if self._draws else "read them row by row with --column all"
        )
        return TextError(
            f"it has {len(parts):,} columns of numbers. Its numbers are in {self.describe(parts)}.{remark} "
            f"Choose with --column NAME or NUMBER, or {several} (column= in Python)."
        )

    def _refuse_unlike(self, chosen: list[Part]) -> None:
        """A word beside its decimal form, or the groups of a UUID, are no stream of like values."""
        varied = [part for part in chosen if part.role is Role.DATA and len(part.words) > 50]
        forms = {(is_hex(part.words), max(map(len, part.words))) for part in varied}
        if len(forms) > 1 and max(forms)[0] and not all(part.bare for part in varied):
            raise TextError(f"the numbers in {self.describe(varied)} differ in base or width. {USE_PATTERN}")

    def _refuse_overlooked(self, value: Part) -> None:
        """A long token after a short number may be the data, in an alphabet that is not known."""
        for part in self.parts[self.place[value] :]:
            is_token = part.role is Role.LABEL and most(map(_TOKEN.fullmatch, part.words))
            if is_token and len(set(part.words)) > max(FEW_ROWS, len(part.words) / 2):
                raise TextError(
                    f"its lines have a number and a token, such as {quoted(part.usual)}. For the number, use "
                    f"--column {value.column + 1}. If the token is base64, use --format base64."
                )

    def _refuse_mixed(self, value: Part) -> None:
        """Lines that differ in a label may report different things, such as a word and a temperature."""
        numbers = as_numbers(value.words)
        for part in self.parts[: self.place[value]]:
            labels = set(part.words)
            takes_turns = part.words[len(labels) :] == part.words[: -len(labels)]
            if not (part.role is Role.LABEL or takes_turns) or value.role is not Role.DATA:
                continue
            if len(part.words) != len(numbers) or not 1 < len(labels) < min(20, len(set(numbers))):
                continue
            between = self.parts[self.place[part] + 1 : self.place[value]]
            is_key = part.role is Role.LABEL and part.column == value.column and len(between) < 2
            for label in sorted(labels):
                some = [number for number, word in zip(numbers, part.words, strict=True) if word == label]
                others = [number for number, word in zip(numbers, part.words, strict=True) if word != label]
                if is_key or stands_apart(some, others):
                    raise TextError(
                        f"its lines with {quoted(label)} hold another quantity than the rest. {USE_PATTERN} "
                        f"To read them all, use --column {value.column + 1}."
                    )

    def taken_for(self) -> str:
        """What each part was taken for, in words."""
        said: list[str] = []
        for index, part in enumerate(self.parts):
            if part in self.chosen:
                phrase = "the values"
            elif part is self.offsets:
                phrase = "an address"
            elif part.role is Role.COUNTER and is_index(part.words):
                phrase = "row numbers"
            elif part.role is Role.TEXT and not re.search(rb"\w", part.usual):
                continue
            elif part.role in (Role.TEXT, Role.CONSTANT):
                phrase = f"{part.role.value} {quoted(part.prefix + part.usual + part.suffix)}"
            else:
                phrase = f"{part.role.value} ({quoted(part.words[0], 26)})"
            if part.role is Role.TEXT and index and said and said[-1].startswith(Role.TEXT.value):
                phrase = f"{said.pop()}, {quoted(part.usual)}"
            if phrase not in said[-1:] and (len(said) < 12 or part.role is Role.CONSTANT):
                said.append(phrase)
        return f"Each line was taken for {'; '.join(said[:24])}." if len(said) > 1 else ""
