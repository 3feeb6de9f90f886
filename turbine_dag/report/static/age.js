// The page is a file that may be opened, or left open, for weeks. Only the browser knows its age.

const ageLine = document.getElementById("age");
const hoursSince = (time) => (Date.now() - Date.parse(time.dateTime)) / 3.6e6;

function ago(hours) {
  const [size, unit] = hours < 2 ? [1 / 60, "minute"] : hours < 48 ? [1, "hour"] : [24, "day"];
  return new Intl.RelativeTimeFormat("en").format(-Math.floor(Math.max(hours, 0) / size), unit);
}

function showAge() {
  const times = [...ageLine.querySelectorAll("time")];
  for (const time of times) {
    time.dataset.text ??= time.textContent;
    time.textContent = `${time.dataset.text} (${ago(hoursSince(time))})`;
  }
  const isOld = times.some((time) => hoursSince(time) > Number(ageLine.dataset.oldAfterHours));
  ageLine.className = isOld ? "caution" : "quiet";
}

showAge();
setInterval(showAge, 60_000);
