"""Evaluates MATLAB expressions as it parses them, by precedence climbing."""

from collections import Counter

from pricemaker.io.grids.matlab import values
from pricemaker.io.grids.matlab.scanner import MatlabError, Scanner, Token
from pricemaker.io.grids.matlab.values import Matrix, Subscript, Value

_PRECEDENCE = {
    "|": 1,
    "&": 2,
    **dict.fromkeys(("==", "~=", "<", "<=", ">", ">="), 3),
    ":": 4,
    **dict.fromkeys(("+", "-"), 5),
    **dict.fromkeys(("*", "/", ".*", "./"), 6),
}


class Evaluator:
    """`listed` is true directly inside [] or {}, where `1 -2` is two elements and `1 - 2` one."""

    def __init__(self, scanner: Scanner, variables: dict[str, Value]) -> None:
        self._scanner = scanner
        self._variables = variables
        self._ends: list[int] = []  # what `end` means in each open subscript

    def expression(self, listed: bool = False, above: int = 0) -> Value:
        scanner = self._scanner
        value = self._signed(listed)
        while (precedence := _PRECEDENCE.get(scanner.token.kind, 0)) > above:
            token = scanner.token
            if listed and token.kind in "+-" and token.spaced and not scanner.peek().spaced:
                break
            scanner.advance()
            operands = [value, self.expression(listed, precedence)]
            if token.kind == ":":
                while scanner.accept(":"):
                    operands.append(self.expression(listed, precedence))
                value = values.span(*operands)
            else:
                value = values.combine(token.kind, *operands)
        return value

    def subscripts(self, target: Matrix) -> list[Subscript]:
        """Read `(a, b)`, in which ':' and `end` refer to `target`."""
        scanner = self._scanner
        scanner.expect("(")
        found: list[Subscript] = []
        while not found or scanner.accept(","):
            if scanner.accept(":"):
                found.append(None)
                continue
            alone = not found and self._is_last_subscript()
            self._ends.append(target.size if alone else target.shape[min(len(found), 1)])
            found.append(values.matrix(self.expression()))
            self._ends.pop()
        scanner.expect(")")
        return found

    def _is_last_subscript(self) -> bool:
        depth = 0
        for token in self._scanner.ahead():
            depth += (token.kind in ("(", "[", "{")) - (token.kind in (")", "]", "}"))
            if depth < 0 or (depth == 0 and token.kind == ","):
                return depth < 0
        return True

    def _signed(self, listed: bool, *, exponent: bool = False) -> Value:
        """A sign binds less tightly than a power, and powers group from the left."""
        scanner = self._scanner
        if scanner.token.kind in ("+", "-", "~"):
            sign = scanner.advance().kind
            operand = values.numbers(self._signed(listed, exponent=exponent))
            return operand == 0 if sign == "~" else -operand if sign == "-" else operand
        value = self._primary(listed)
        while not exponent and scanner.token.kind in ("^", ".^", "'", ".'"):
            operator = scanner.advance().kind
            if operator.endswith("^"):
                value = values.combine(operator, value, self._signed(listed, exponent=True))
            elif isinstance(value, list):
                value = [list(column) for column in zip(*value, strict=False)]
            else:
                value = values.matrix(value).T
        return value

    def _primary(self, listed: bool) -> Value:
        scanner = self._scanner
        plain = scanner.plain_matrix(self._variables) if scanner.token.kind == "[" else None
        if plain is not None:
            return plain
        token = scanner.advance()
        match token.kind:
            case "number":
                return values.scalar(float(token.text.lower().replace("d", "e")))
            case "string":
                return token.text
            case "name":
                return self._reference(token.text, listed)
            case "[":
                return self._matrix(token)
            case "{":
                return [row for _, row in self._rows(token, "}")]
            case "(":
                value = self.expression()
                scanner.expect(")")
                return value
        raise MatlabError(f"Expected a value but found {token.describe()}.")

    def _reference(self, name: str, listed: bool) -> Value:
        scanner = self._scanner
        if name == "end" and self._ends:
            return values.scalar(self._ends[-1])
        value = self._variables.get(name, values.CONSTANTS.get(name))
        if value is None:
            if name not in values.FUNCTIONS:
                raise MatlabError(f"'{name}' is no known variable, and case files are never run.")
            scanner.expect("(")
            value = values.FUNCTIONS[name](values.numbers(self.expression()))
            scanner.expect(")")
            return value
        while scanner.accept("."):
            field = scanner.expect("name").text
            if not isinstance(value, dict) or field not in value:
                raise MatlabError(f"'{name}' has no field '{field}' yet.")
            name, value = f"{name}.{field}", value[field]
        if scanner.token.kind == "(" and not (listed and scanner.token.spaced):
            source = values.matrix(value)
            return values.select(source, self.subscripts(source))
        return value

    def _matrix(self, opening: Token) -> Matrix:
        rows = []
        for first, parts in self._rows(opening, "]"):
            try:
                row = values.join(parts, axis=1)
            except MatlabError as error:
                raise MatlabError(str(error), self._scanner.line(first)) from None
            if row.size:
                rows.append((first, row))
        widths = Counter(row.shape[1] for _, row in rows)
        if len(widths) > 1:
            usual = widths.most_common(1)[0][0]
            first, row = next(entry for entry in rows if entry[1].shape[1] != usual)
            message = f"This row has {row.shape[1]} values, but others have {usual}."
            raise MatlabError(message, self._scanner.line(first))
        return values.join([row for _, row in rows], axis=0)

    def _rows(self, opening: Token, closing: str) -> list[tuple[Token, list[Value]]]:
        """The rows up to the closing bracket, each with its first token."""
        scanner = self._scanner
        rows = []
        while not scanner.accept(closing):
            if scanner.accept(";", "\n"):
                continue
            first, row = scanner.token, []
            while scanner.token.kind not in (";", "\n", closing):
                if scanner.token.kind == "eof" or self._starts_assignment():
                    raise MatlabError(
                        f"This '{opening.text}' is not closed.", scanner.line(opening)
                    )
                row.append(self.expression(listed=True))
                after = scanner.token
                ends = after.spaced or after.kind in (";", "\n", closing, "eof")
                if not scanner.accept(",") and not ends:
                    raise MatlabError(f"Expected a space or comma before {after.describe()}.")
            rows.append((first, row))
        return rows

    def _starts_assignment(self) -> bool:
        if self._scanner.token.kind != "name":
            return False
        return (
            next((t.kind for t in self._scanner.ahead() if t.kind not in ("name", ".")), "") == "="
        )
