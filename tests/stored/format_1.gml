graph [
  directed 1
  node [
    id 0
    label "b"
    pos_0 0.0
    pos_1 0.3333333333333333
    months_0 0.0
    months_1 0.14285714285714285
    months_2 0.2857142857142857
    months_3 0.42857142857142855
    months_4 0.5714285714285714
    months_5 0.7142857142857143
    months_6 0.8571428571428571
    months_7 1.0
    months_8 1.1428571428571428
    months_9 1.2857142857142858
    months_10 1.4285714285714286
    months_11 1.5714285714285714
    temp_min 1.5
    temp_max 5
    months_0_0 1
    is_open_ 1
    ugrm_pygsp "{&#34;version&#34;: 1, &#34;degree&#34;: &#34;out&#34;, &#34;labels&#34;: {&#34;tuple&#34;: [&#34;b&#34;, &#34;$a&#38;<\u00e9&#34;, {&#34;tuple&#34;: [1, 2]}, 7]}, &#34;coords&#34;: {&#34;name&#34;: &#34;pos&#34;, &#34;shape&#34;: [4, 2], &#34;dtype&#34;: &#34;<f8&#34;, &#34;columns&#34;: [&#34;pos_0&#34;, &#34;pos_1&#34;]}, &#34;signals&#34;: [{&#34;name&#34;: &#34;months&#34;, &#34;shape&#34;: [4, 12], &#34;dtype&#34;: &#34;<f8&#34;, &#34;columns&#34;: [&#34;months_0&#34;, &#34;months_1&#34;, &#34;months_2&#34;, &#34;months_3&#34;, &#34;months_4&#34;, &#34;months_5&#34;, &#34;months_6&#34;, &#34;months_7&#34;, &#34;months_8&#34;, &#34;months_9&#34;, &#34;months_10&#34;, &#34;months_11&#34;]}, {&#34;name&#34;: &#34;temp_min&#34;, &#34;shape&#34;: [4], &#34;dtype&#34;: &#34;<f8&#34;, &#34;columns&#34;: [&#34;temp_min&#34;]}, {&#34;name&#34;: &#34;temp_max&#34;, &#34;shape&#34;: [4], &#34;dtype&#34;: &#34;<i8&#34;, &#34;columns&#34;: [&#34;temp_max&#34;]}, {&#34;name&#34;: &#34;months_0&#34;, &#34;shape&#34;: [4, 1], &#34;dtype&#34;: &#34;<i8&#34;, &#34;columns&#34;: [&#34;months_0_0&#34;]}, {&#34;name&#34;: &#34;is open?&#34;, &#34;shape&#34;: [4], &#34;dtype&#34;: &#34;|b1&#34;, &#34;columns&#34;: [&#34;is_open_&#34;]}, {&#34;name&#34;: &#34;label&#34;, &#34;shape&#34;: [4], &#34;dtype&#34;: &#34;|O&#34;, &#34;values&#34;: [&#34;x&#34;, null, &#34;z&#34;, &#34;w&#34;]}, {&#34;name&#34;: &#34;phase&#34;, &#34;shape&#34;: [4], &#34;dtype&#34;: &#34;<c16&#34;, &#34;values&#34;: [{&#34;complex&#34;: &#34;1j&#34;}, {&#34;complex&#34;: &#34;(2+0j)&#34;}, {&#34;complex&#34;: &#34;(3+0j)&#34;}, {&#34;complex&#34;: &#34;(4+0j)&#34;}]}]}"
  ]
  node [
    id 1
    label "$a&#38;<&#233;"
    pos_0 0.6666666666666666
    pos_1 1.0
    months_0 1.7142857142857142
    months_1 1.8571428571428572
    months_2 2.0
    months_3 2.142857142857143
    months_4 2.2857142857142856
    months_5 2.4285714285714284
    months_6 2.5714285714285716
    months_7 2.7142857142857144
    months_8 2.857142857142857
    months_9 3.0
    months_10 3.142857142857143
    months_11 3.2857142857142856
    temp_min NAN
    temp_max 6
    months_0_0 2
    is_open_ 0
  ]
  node [
    id 2
    label "(1, 2)"
    pos_0 1.3333333333333333
    pos_1 1.6666666666666667
    months_0 3.4285714285714284
    months_1 3.5714285714285716
    months_2 3.7142857142857144
    months_3 3.857142857142857
    months_4 4.0
    months_5 4.142857142857143
    months_6 4.285714285714286
    months_7 4.428571428571429
    months_8 4.571428571428571
    months_9 4.714285714285714
    months_10 4.857142857142857
    months_11 5.0
    temp_min +INF
    temp_max 7
    months_0_0 3
    is_open_ 1
  ]
  node [
    id 3
    label "7"
    pos_0 2.0
    pos_1 2.3333333333333335
    months_0 5.142857142857143
    months_1 5.285714285714286
    months_2 5.428571428571429
    months_3 5.571428571428571
    months_4 5.714285714285714
    months_5 5.857142857142857
    months_6 6.0
    months_7 6.142857142857143
    months_8 6.285714285714286
    months_9 6.428571428571429
    months_10 6.571428571428571
    months_11 6.714285714285714
    temp_min 4.0
    temp_max 8
    months_0_0 4
    is_open_ 1
  ]
  edge [
    source 0
    target 0
    weight 2.0
  ]
  edge [
    source 0
    target 1
    weight 0.1
  ]
  edge [
    source 1
    target 2
    weight 1.E-20
  ]
  edge [
    source 2
    target 0
    weight 3.0
  ]
]
