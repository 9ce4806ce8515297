"""The names of months, in the major languages."""

from functools import lru_cache

from driftrader.data_feeds.reading.words.vocabulary import fold

_YEARS = (
    "january february march april may june july august september october november december",
    "januar/jänner februar märz/mrz/maerz april mai juni juli august september oktober november "
    "dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart/mrt/maret april mei/maj juni juli augustus/augusti/agustus september "
    "oktober november december/desember",
    "styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maj/maja czerwiec/czerwca "
    "lipiec/lipca sierpień/sierpnia wrzesień/września października listopada grudzień/grudnia",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "январь/января февраль/февраля марта апрель/апреля май/мая июнь/июня июль/июля августа "
    "сентябрь/сентября октябрь/октября ноябрь/ноября декабрь/декабря",
)
_MONTHS = [
    (fold(name), number)
    for year in _YEARS
    for number, names in enumerate(year.split(), start=1)
    for name in names.split("/")
]


@lru_cache(maxsize=4096)
def month_number(word: str) -> int | None:
    """The month that `word` names, or abbreviates to three letters or more."""
    start = fold(word)
    numbers = {number for name, number in _MONTHS if len(start) >= 3 and name.startswith(start)}
    return numbers.pop() if len(numbers) == 1 else None
