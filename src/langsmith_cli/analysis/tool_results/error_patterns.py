"""Regular expressions for a line that reports an error. Each is matched at the start of a line.

Those that are needed only for a few texts are strings, which `re` compiles when they are first used.
"""
# ruff: noqa: RUF001

import re

EXCEPTION = re.compile(
    r"(?:[a-z_]\w*\.)*(?:\w*[A-Z]\w*Error|\w*Exception)(?: \[\w+\])?(?:: |\(|$)"
    r"|\((?:\w+\.)+[A-Z]\w+\) \w|(?:[\w.]+: )?\[(?:Errno|WinError) -?\d+\] |E[A-Z]{4,11}: [a-z]"
    # A class or a code that is named for what went wrong, and then a message, which a setting would not have.
    r"|(?:[a-z_]\w*\.)*(?:[A-Z]\w+(?:Timeout|Exceeded|Exhausted|Denied|NotFound|NotExist|Refused|Failed|Failure|Fault"
    r"|Violation|Unavailable|Expired|Disconnected|NotAllowed|Exists|Detected|Limited)|StopIteration"
    r"|(?:Invalid|NoSuch|Undefined|Missing|Unsupported|TooMany|Bad|Not|Illegal)[A-Z][a-z]\w*"
    r"|(?:\d+ )?(?:(?:INVALID|ERR)_[A-Z_]+|[A-Z_]+_(?:ERROR|DENIED|EXCEEDED|EXHAUSTED|FOUND|FAILED))"
    r"|(?<=(?:rrors|tions)\.)[A-Z]\w+)(?:: |\(['\"])\S*[^\W\d]\S* \S"
)
ERROR_LABEL = re.compile(
    r"""
    \W{0,3}
    (?: (?!caught|expected|no\ |last\ |previous\ |\w+\ and\ )(?:[a-z]+\ ){0,2}? (?:error|fatal|failed)  # "SQL error:"
      | (?:(?:un\w+|\w+(?:[ct]a|ec)tion|tool)\ )? (?:exception|failure) | panic(?=:) )
        (?:\ code)? (?:\ ?[\[(]?-?\w*\d[\w-]*[\])]?){0,2} [\])*]{0,2} [:!]
    | \[error\]\  | <\w*error> | mcp\ error\ -?\d | (?:client|server)\ error\ '[45]\d\d | \d+\ validation\ errors?\ for
    | (?:[\w.-]+\ ){1,4}(?:api|http|request|server|tool|connection|validation|execution)\ error(?:\ \(?\d+\)?)?:
    | (?:(?:un\w+|http|api|network|request)\ )?(?:error|exception)
        \ (?:while|when|during|occurred|(?:from|in|at|on|for|with)\ .*:)
    # "Error fetching the page" has an object or a message. "Error handling in Python", a title, has neither.
    | error\ \w+ing (?: \ [^:]{1,200}:\ \S | :\ (?-i:[a-z])
        | \ (?!(?:in|for|with|and|is|of|can|should|best|\w+\ (?:is|are))\b)(?-i:[a-z'"`/]|[A-Z]{2}) )
    | (?:\S+:\ )error\ -\ E[A-Z]{4} | Cmd\('\w+'\)\ failed
    | (?:security|policy)\ violation: | (?:when\ fetching|the\ sites?)\ robots\.txt\ \(http
    | (?:page|locator|frame|browsertype)\.\w+:\ (?:timeout|net::|target)
    # Other languages: the word as a label, and then "error while ...".
    | [\[*\ ]{0,3}(?:fehler|erreur|errore|erro)[\]*]{0,2}\s?:
    | fehler\ bei | erreur\ (?:lors|pendant) | es\ ist\ ein\ fehler | une\ erreur\ (?:est|s'est) | error\ al\b
    | an?\ (?:\w+\ )?(?:error|exception)\ (?:has\ )?occurred
    | (?:[\w'"`./-]+\ ){1,4}(?:failed|errored|crashed)(?::|\ with|\ after)  # "Tool 'search' failed after 3 attempts"
    | failed\ to\b
    | (?:\w+\ ){0,3}exit(?:ed\ with)?(?:\ exit)?\ (?:code|status):?\ *[1-9]
    """,
    re.IGNORECASE | re.VERBOSE,
)
# The two that end in `_BEYOND_ASCII` are slow to compile and to match, and most lines cannot match them.
ERROR_LABEL_BEYOND_ASCII = r"""(?ix)
    \W{0,3}
    (?: [\[【*❌\ ]{0,3}(?:fehler|erreur|errore|erro|ошибка|错误|錯誤|エラー|오류|에러)(?:\ 발생)?[\]*]{0,2}\s?[:：】]
      | échec\ d
      | [^。：:]{0,40}(?:时出错|時出錯|[发出][生现]\w{0,4}(?:错误|异常)|發生錯誤|エラーが発生|오류가\ 발생)
      | [^。，：:]{0,30}(?:获取|查询|请求|调用|执行|搜索|生成|创建|读取|写入|保存|解析|连接|下载|转换|添加|操作|验证)
        [^。，：:]{0,30}(?:失败|出错|错误|异常)\ ?[:：] )"""
FAILURE_PHRASE_BEYOND_ASCII = r"""(?ix)
    [⚠️🚫⛔*\ ]{0,4}(?:(?:sorry|oops)[,!]\ (?:i\ )?)?
    (?: (?:抱歉[，,]\ ?)?(?:无法|未能|缺少|无效的|不支持|参数错误|权限不足)
      | [^。，]{0,40}(?:失败|出错了?|不存在|不能为空|无效|超时|格式(?:错误|不正确))(?:$|[:：，,。.!！])(?!\ ?0)
      | [^。]{0,60}(?:失敗しました|실패했습니다|a\ échoué) )"""
# "Standard error: 0.03", "Failed: 0, Passed: 12" and "Error: none". A status code is no measurement.
MEASUREMENT = re.compile(
    r"[^:：]*[:：]\W*(?:(?:none|null|nil|false|n/a|no|无|なし|없음|keine?|aucune)\W*$"
    r"|(?![45]\d\d\b(?!\.\d))\d[\d.e-]*%?(?:$|[,;] | ?[±|/]))"
    r"|[^:]*:\W*\d+\.\d+(?![.:\d])",
    re.IGNORECASE,
)
HTTP_ERROR = re.compile(
    r"HTTP(?:/[\d.]+)?(?: [Ee]rror| status)?:? [45]\d\d\b|[45]\d\d:? (?:Bad|Unauth|Forbidden|Not [A-Z]|Too Many"
    r"|Internal|Service Un|Gateway|Conflict|Unprocessable|Request Time|Client Error|Server Error)"
    r"(?![\w ]{0,20} (?:is|means|indicates) )"
)
HTML_TITLE = r"(?is)\s*<(?:!doctype|html).{0,1000}?<title>\s*([^<]+?)\s*</title>"
# The next four count only in a short text. In a longer one, they may be ordinary content.
FAILURE_PHRASE = re.compile(r"""(?ix)
    ❌ | [⚠️🚫⛔*\ ]{0,4}(?:(?:sorry|oops)[,!]\ (?:i\ )?)?(?:
    # It could not be done.
      (?:could\ not|couldn't|cannot|can't|unable\ to)\ (?-i:(?=[a-z]))
        (?!find\ (?:any|\[|.*(?:result|match)(?:e?s|ing))|[\w\ ]*\?)
    | (?:\w+\ ){0,2}(?:request|call|query|search|execution|operation|command|fetch|\w+[ct]ation)
        \ failed(?:[.,!]|$|\ (?:for|due|because|[(-]))
    | (?:error|failed)\W*$ | (?:\w+\ ){0,2}error(?:\ \w*\d+)?\ -\  | (?:\w+\ )?error\ (?:code\ )?\(?[45]\d\d\b
    | there\ was\ (?:an\ error|a\ problem\ \w+ing) | something\ went\ wrong | internal\ (?:server\ )?error
    | (?:\w+\ ){1,3}(?:returned|responded\ with)
        \ (?:an\ error|(?:http|status|code|\ )*[45]\d\d(?:$|[.:,]|\ (?-i:[A-Z])))
    | (?-i:INVALID_[A-Z_]+|[A-Z_]+_(?:DENIED|EXCEEDED|ERROR))$
    # The call was wrong.
    | (?:invalid|unsupported|unrecognized|malformed)\ [\w\ -]{1,40}(?:[:.,('"`]|$) | no\ such\ \w+
    | unknown\ (?:tool|command|function|method|action|operation|parameter|argument|option|error|\w+:\ \S+$)
    | missing\ (?:required|\w*\ ?(?:parameter|argument|api\ key|credential|token))
    | no\ (?:\w+\ ){0,2}(?:key|token|credential|query|url|path|file|input|argument|parameter)s?
        \ (?:provided|specified|configured)
    | please\ (?:provide|specify|enter)\ a\ valid | no\ (?:open|active)\ (?:page|tab|session|connection)s?\ available
    # It was refused.
    | (?:permission|access)\ (?:is\ )?denied | (?:unauthori[sz]ed|forbidden|bad\ request|not\ found)\W*(?:$|:)
    | not\ (?:connected|authori[sz]ed|authenticated|logged\ in|implemented)\b | bad\ credentials
    | authentication\ required | insufficient\ (?:permission|privilege|credit|quota|scope)
    | too\ many\ requests | (?:\w+\ ){0,3}(?:rate\ limit|quota)\ (?:exceeded|reached)
    | you(?:\ have|'ve)?\ (?:exceeded|reached|hit)\ .*(?:limit|quota)
    | you\ (?:do\ not|don't)\ have\ (?:permission|access)
    | only\ (?:\S+\ ){1,4}(?:queries|statements|commands)\ are\ (?:allowed|permitted|supported)
    | (?:(?:this|the|your)\ )?(?:(?:request|action|operation|command|call|query|tool|access)\ (?:was\ |is\ )?)?
        (?:blocked|denied|rejected|refused|not\ (?:permitted|allowed))\ by\ (?:[\w']+\ ){0,3}polic
    | permission\ to\ use\ .*\ denied | resource\ not\ accessible
    | (?:\w+\ ){1,4}(?:disabled|not\ (?:allowed|permitted))\ in\ read-only\ mode
    | (?:the\ )?user\ (?:doesn't\ want\ to\ proceed|(?:rejected|denied|declined)\ (?:the|this)\ tool)
    # Nothing answered.
    | connection\ (?:refused|reset|error) | (?:\S+\ ){0,5}timed\ out | timeout\ (?:of\ |after\ )?[\d.]+\ ?m?s
    | (?:\w+\ ){0,3}service\ (?:is\ )?(?:temporarily\ )?unavailable
    # German.
    | [^。]{0,60}fehlgeschlagen
    )""")
# What Python, JavaScript, HTTP clients and databases say, where a tool returns an exception's message alone.
RUNTIME_MESSAGE = re.compile(r"""(?x)
    (?:[\w .-]{1,40}:\ )? (?:
      (?:'[\w.]+'\ object|module\ '[\w.]+')\ (?:has\ no\ attribute|is\ not\ \w+able|does\ not|cannot)
    | \w+\ (?:index\ out\ of\ range|indices\ must\ be) | (?:float\ |integer\ )?division\ by\ zero | math\ domain\ error
    | name\ '\w+'\ is\ not\ defined | No\ module\ named | unsupported\ operand | unhashable\ type | object\ of\ type\ '
    | [\w.]+\(\)\ (?:missing\ \d|got\ (?:an\ unexpected|multiple)|takes\ \d|argument\ ) | invalid\ literal\ for
    | (?:too\ many|not\ enough)\ values\ to\ unpack | Object\ of\ type\ \w+\ is\ not | '[\w-]+'\ codec\ can't
    | time\ data\ '.*does\ not\ match | maximum\ recursion | unhandled\ errors\ in\ a
    | .{1,60}:\ line\ \d+\ column\ \d+\ \(char
    | Cannot\ (?:read|set)\ propert | [\w.$]+\ is\ not\ (?:a\ function|defined|iterable)$
    | Unexpected\ (?:token|end\ of)
    | HTTPS?ConnectionPool\( | <urlopen\ error | \[SSL | \('Connection\ aborted | All\ connection\ attempts\ failed
    | socket\ hang\ up | (?:connect|getaddrinfo|read|write|spawn(?:\ \S+)?)\ E[A-Z_]{4,} | net::ERR_
    | (?:GET|POST|PUT|PATCH|DELETE)\ https?://\S+:\ [45]\d\d | .{0,80}context\ deadline\ exceeded
    | syntax\ error\ at | near\ ".*":\ syntax\ error | .{0,120}\ violates\ [\w -]*constraint | database\ is\ locked
    | \d{4}\ \(\w{5}\): | \([12]\d{3},\ ["'] | column\ .*\ (?:is\ ambiguous|must\ appear\ in)
    | value\ too\ long\ for\ type | canceling\ statement | Target\ .*\ has\ been\ closed
    | current\ transaction\ is\ aborted | .{1,100}\ is\ (?:a\ required\ property|not\ of\ type\ |not\ one\ of\ \[)
    )""")
# A thing that was named is not there. "No results found" is an answer.
ABSENCE = r"""(?ix)
    (?!(?:results?|match\w*)\ ) (?:\S*[^\s.?]\ ){1,8}?
    (?:(?:was\ |is\ )?not\ found|could\ not\ be\ found|does(?:\ not|n't)\ exists?)
    (?:$|[.:;!]|,\ please|\ (?:in|for|at|on|with|or)\ )"""
# A rule that the call broke. Its subject must be technical, since "Smoking is not allowed" is an answer.
BROKEN_RULE = re.compile(r"""(?ix)
    (?P<subject>(?:\S*[^\s.?]\ ){1,12}?)
    (?: (?:is|are|was)\ (?:required|missing|invalid|blocked|denied|rejected) | (?:must|cannot|should)\ (?:not\ )?be\ \w+
      | (?:(?:is|are|was)\ )?not\ (?:allowed|permitted|supported|configured|set|installed|initiali[sz]ed|(?:a\ )?valid)
      | already\ exists(?!.*(?:nothing\ to\ do|skipp)) | (?:has|is)\ expired | exceeds\ (?:the\ )?max\w* | blocked\ by
      | (?:is\ )?outside\ (?:\w+\ ){0,2}allowed
    )\b""")
TECHNICAL_SUBJECT = (
    r"""(?<!\w)['"`]\S|[a-zA-Z]_[a-zA-Z]|\b[a-z]{2,}[A-Z][a-z]|\w\.[a-z]{2}"""
    r"|(?i:\b(?:parameter|argument|param|field|api|token|tool|command|query|input|url|path|file|directory|operation"
    r"|method|statement|variable|schema|browser)s?\b)"
)
# A program names itself, or a place in a file, and then what it could not do.
COMMAND_ERROR = re.compile(
    r"[a-z./][\w./+-]*: (?:.{0,200}: )?(?:cannot |can't |unable to |couldn't |No such |not found$|command not found"
    r"|Permission denied|Is a directory|Not a directory|No module named|invalid |unrecognized |unknown (?:option|comm)"
    r"|unterminated |missing operand|syntax error|(?:error|fatal|Error): |bad substitution|\(\d+\) [A-Z])"
    r"|[\w./-]+(?::\d+:\d+|\(\d+,\d+\)): (?:fatal )?error\b|Segmentation fault|.*\(core dumped\)"
)
FINAL_ERROR = re.compile(r"(?:ERROR|error|fatal): \S+ |[\w.-]+ [\w-]+: error: ")
FAILED_TESTS = re.compile(
    r"[= ]*(?:\d+ \w+, )*[1-9]\d* (?:failed|errors?|exceptions)\b(?:.* in [\d.]+ ?s|, \d+ passed)|FAILED \(\w+=[1-9]"
    r"|FAILED \S+::|[= ]*[Tt]ests?[\w ]*:.* [1-9]\d* (?:failed|exceptions)|\s*[1-9]\d* failing$|FAIL\t"
    r"|test result: FAILED"
)
FAILED_BUILD = re.compile(r"make(?:\[\d+\])?: \*\*\*|npm (?:ERR!|error) |BUILD FAILED")
EXIT_CODE = re.compile(
    r"\W?(?:(?:the )?(?:command|process) (?:\w+ with )?)?"
    r"(?:(?:exit(?:ed with)?(?: exit)?|return)[ _]?(?:code|status)|(?<=\[)exit|rc(?==))"
    r"\W{0,3}?(-?\d{1,9})\W*(?:returncode>)?$",
    re.IGNORECASE,
)
# What stands around an exit code in a shell tool's header or footer.
RUN_DETAIL = re.compile(
    r"(?i)\W*(?:took|elapsed|duration|wall time|\w* ?time|chunk id|command|cwd|(?:current working )?directory"
    r"|python interpreter|signal|pid|status)\b"
)
# It says only that the result follows.
RESULT_HEADING = re.compile(
    r"(?:#{2,3} |-+ ?|=+ ?|\[)?(?:(?:tool |execution |command )?(?:result|output)|observation|std(?:err|out))"
    r"(?::| ?-+| ?=+|\])?$|Contents of http\S+:$",
    re.IGNORECASE,
)
USAGE = r"(?i)\s*(?:usage:|--?[a-z][\w-]*(?:,|  | [A-Z<\[]|$)|\[-|(?:try|run|see) .*--help)"
CAUSE_WORDS = (
    r"(?i)(?<![\w/.-])(?:\w*error|fatal|failed|cannot|could not|unable to|invalid|denied|not found|no such|missing"
    r"|undefined)"
    r"(?![\w/-]|\.\w)"
)
